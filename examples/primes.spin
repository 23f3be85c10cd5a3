'' Counts the primes below 20,000 with the sieve of Eratosthenes. Try `propfan bench` and `propfan run --profile` on it.
CON
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000

  LIMIT = 20_000

OBJ
  out : "console"

VAR
  byte is_composite[LIMIT]

PUB main | number, count, largest
  count := 0
  repeat number from 2 to LIMIT - 1
    ifnot is_composite[number]
      count++
      largest := number
      strike_multiples(number)

  out.start
  out.show(string("primes"), count)
  out.show(string("largest"), largest)
  out.stop

PRI strike_multiples(prime) | multiple
  multiple := prime + prime
  repeat while multiple < LIMIT
    is_composite[multiple] := true
    multiple += prime
