'' The parts of Spin's operators, and of flexspin's builtins, that are too long to write out at each use.

CON
  ' A wait shorter than this could be over before the P1's WAITCNT begins, and would then take 2^32 clocks.
  SHORTEST_SLEEP = 400

PUB random_forward(x)
'' ?x: 32 steps of a shift register in which bit n + 32 is the parity of bits n, n + 1, n + 2 and n + 4.
  x := seed(x)
  x := (x >> 16) | ((x ^ (x >> 1) ^ (x >> 2) ^ (x >> 4)) << 16)
  return (x >> 16) | ((x ^ (x >> 1) ^ (x >> 2) ^ (x >> 4)) << 16)

PUB random_reverse(x)
'' x?: undoes that. With D a shift to the right, it divides by p = 1 + D + D^2 + D^4. Modulo 2 and D^32, p^32 is 1, so
'' that is to multiply by p, p^2, p^4, p^8 and p^16.
  x := seed(x)
  x ^= (x << 28) ^ (x << 30) ^ (x << 31)
  x ^= (x >> 1) ^ (x >> 2) ^ (x >> 4)
  x ^= (x >> 2) ^ (x >> 4) ^ (x >> 8)
  x ^= (x >> 4) ^ (x >> 8) ^ (x >> 16)
  x ^= (x >> 8) ^ (x >> 16)
  return x ^ (x >> 16)

PRI seed(x)
'' Zero would stay zero, and counts as 1.
  return x - (x == 0)

#ifdef __P2__
PUB set_lock(lock)
'' LOCKSET. LOCKTRY alone would let a cog take a lock that it holds already.
  ifnot __locktry(lock)
    return true
  result := holders[lock & 15] == cogid
  holders[lock & 15] := cogid

PUB clear_lock(lock)
  if holders[lock & 15] == cogid
    holders[lock & 15] := NOBODY
  return __lockrel(lock)

CON
  NOBODY = 255

DAT
holders byte NOBODY[16]
#endif

PUB wait_clocks(clocks) | start
  start := cnt
  if clocks +> SHORTEST_SLEEP
    waitcnt(start + clocks)
  else
    repeat while cnt - start < clocks

PUB wait_ms(time)
  wait_units(time, 1000)

PUB wait_us(time)
  wait_units(time, 1_000_000)

PRI wait_units(time, per_second)
  repeat while time => per_second
    wait_clocks(clkfreq)
    time -= per_second
  if time > 0
    wait_clocks(time * (clkfreq / per_second) + time * (clkfreq // per_second / 1000) / (per_second / 1000))
