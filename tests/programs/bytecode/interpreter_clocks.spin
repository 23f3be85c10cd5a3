' suite: flags=--bytecode
'' Every kind of bytecode, with its value and its clocks. The expected output is that of the ROM's own interpreter, run
'' on the simulator with --rom.

CON
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000

OBJ
  out     : "console"
  one     : "counted"
  some[3] : "counted"

VAR
  long since, near, spare[40], far, stack[40], seen
  word half
  byte small, text[12]

PUB main
  out.start
  constants
  operators(1_234_567, -89)
  variables(3)
  modifiers(200)
  registers
  choices(5)
  loops
  calls
  memory
  cogs
  waits
  out.nl
  out.stop

PRI part(name)
  out.nl
  out.str(name)
  since := cnt

PRI lap(value) | clocks
  clocks := cnt - since
  out.nl
  out.dec(clocks)
  out.tx(" ")
  out.dec(value)
  since := cnt

PRI constants
  part(string("constants"))
  lap(0)
  lap(-1)
  lap(1023)
  lap(100)
  lap(1000)
  lap(100_000)
  lap(100_000_000)
  lap(-1000)
  lap(clkfreq + clkmode + chipver + cogid)

PRI operators(x, y) | i
  part(string("operators"))
  lap(x -> y + x <- y)
  lap(x >> y + x << y + y ~> 3)
  lap((x #> y) + (x <# y))
  lap(-x + !y + ||y)
  lap(x & y | x ^ y - x)
  lap(x >< 7)
  lap((x and y) + (0 or y))
  lap(not x)
  lap(|< y)
  lap(^^ x + ^^ y)
  lap(x * y)
  lap(x ** (y << 20))
  lap((x < y) + (x > y) + (x <> y) + (x == y) + (x =< y) + (x => y))
  lap(x / 0 + x // 0)
  lap(negx / -1 + x / negx)
  lap(>| 0)
  repeat i from 0 to 31 step 3
    lap(>| (1 << i))
    lap(-x / (1 << i) + -x // -(1 << i))

PRI variables(i) | a, b[40], c
  part(string("variables"))
  lap(near := 5)
  lap(near)
  lap(@near - @since)
  lap(far := 6)
  lap(far)
  lap(c := 7)
  lap(b[i] := c)
  lap(b[i])
  lap(@b[i] - @a)
  lap(table[i] + table + table.byte[1])
  lap(long[@far] + word[@far][0] + byte[@near])
  lap(long[@far][-1] := 8)
  lap(@@i - @table)
  near := 1
  lap(0)
  far := 2
  lap(0)
  small := 3
  lap(0)
  spare[i] := 4
  lap(0)
  text[i] := 4
  lap(0)
  long[@far] := 5
  lap(0)
  word[@far][1] := 6
  lap(far)

PRI modifiers(x)
  part(string("modifiers"))
  lap(x += 3)
  lap(x /= 2)
  lap(x *= -3)
  lap(x ^= 3)
  lap(++x)
  lap(x--)
  lap(?x)
  lap(x?)
  lap(~x)
  lap(~~x)
  lap(x~)
  lap(x~~)
  lap(--half)
  lap(++half)
  lap(small~~)
  lap(small++ + small)
  lap(spare[2] -= 9)
  lap(long[@far] >>= 1)
  -x
  lap(x)
  not x
  lap(x)
  x++
  lap(x)

PRI registers
  part(string("registers"))
  lap(outb := $1234)
  lap(outb[4])
  lap(outb[11..4] + outb[4..11])
  lap(outb[3..0] += 5)
  lap(outb[0..3]++)
  lap(--outb[31..30])
  lap(outb[5]~~)
  lap(outb++)
  lap(spr[5])
  lap(spr[5] ^= 3)
  outb := 1
  lap(0)
  outb[7] := 1
  lap(0)
  outb[9..12] := 3
  lap(0)
  spr[7] := 2
  lap(outb + dirb)

  part(string("when a register is reached"))
  ctra := constant(%11111 << 26)
  frqa := 1
  phsa := 0
  lap(phsa)
  phsa~
  lap(spr[12])
  spr[12] := 0
  lap(phsa[15..0])
  phsa[31..0] := 0
  lap(phsa++)
  lap(phsa := 0)
  phsa~
  phsa += 1
  lap(phsa)
  ctra := constant(%01000 << 26 + 3)
  phsa~
  dira[3]~~
  outa[3] := 1
  !outa[3]
  outa[3]~~
  outa := 0
  lap(phsa)
  ctra~

PRI choices(x) | i
  part(string("choices"))
  repeat i from 0 to 6
    lap(lookup(i : 10, 20..22, 30..29) + lookupz(i : 1, 2))
    lap(lookdown(i : 5, 1..2, 4..3) + lookdownz(i : 6))
    if i == 1
      x++
    elseifnot i & 1
      x--
    else
      x += 2
    lap(x)
    case i
      1: x := 11
      2..3, 6:
        x := (x + 100_001) ^ (x + 100_002) ^ (x + 100_003) ^ (x + 100_004) ^ (x + 100_005) ^ (x + 100_006)
        x := (x + 100_001) ^ (x + 100_002) ^ (x + 100_003) ^ (x + 100_004) ^ (x + 100_005) ^ (x + 100_006)
      4: next
      5..5: x := 0
    lap(x)

PRI loops | i, x
  part(string("loops"))
  x := 0
  repeat 0
    x++
  lap(x)
  repeat 3
    x++
  lap(x)
  repeat 2
    repeat i from 9 to 2 step 4
      x := (x + 100_001) ^ (x + 100_002) ^ (x + 100_003) ^ (x + 100_004) ^ (x + 100_005) ^ (x + 100_006)
      x := (x + 100_001) ^ (x + 100_002) ^ (x + 100_003) ^ (x + 100_004) ^ (x + 100_005) ^ (x + 100_006)
  lap(x)
  repeat small from 1 to 3
  lap(small)
  repeat outb from 3 to 1
  lap(outb)
  repeat 5
    case i++
      3: quit
  lap(i)
  repeat while i < 7
    i++
  repeat
    i--
  until i < 3
  lap(i)

PRI calls
  part(string("calls"))
  nothing
  lap(0)
  lap(nothing)
  lap(one.gain(2))
  lap(some[2].gain(3) + some.gain(4))
  lap(\one.give_up(0))
  lap(\some[1].give_up(3))
  \fail
  lap(\fail)

PRI nothing | unused[3]

PRI fail
  result := 9
  abort

PRI memory
  part(string("memory"))
  bytefill(@text, 0, 12)
  lap(strsize(@text))
  bytemove(@text, string("propeller"), 10)
  lap(strsize(@text))
  lap(strcomp(@text, string("propeller")))
  lap(strcomp(@text, string("property")))
  bytemove(@text[1], @text, 5)
  lap(text[5])
  wordfill(@spare, $1234, 5)
  longmove(@spare, @spare[1], 2)
  lap(spare[1])
  longfill(@spare, 0, 0)
  wordmove(@spare, @far, 0)
  lap(0)

PRI cogs | lock, cog
  part(string("cogs and locks"))
  lap(lock := locknew)
  lap(lockset(lock))
  lap(lockset(lock))
  lap(lockclr(lock))
  lockset(lock)
  lap(0)
  lockclr(lock)
  lap(0)
  lockret(lock)
  lap(0)
  locknew
  lap(0)
  clkset(clkmode, clkfreq)
  lap(0)
  lap(cognew(stamp, @stack))
  waitcnt(cnt + 20_000)
  near := seen := 0
  far := cnt
  coginit(5, stamp_with(1, 2, 3), @stack)
  repeat until seen
  lap(seen - far)
  far := cnt
  coginit(5, stamp, @stack)
  repeat while (cog := cognew(@idle, 0)) <> 5
    cogstop(cog)
    coginit(cog, @idle, 0)
    if cog == 4
      quit
  lap(cog)
  repeat cog from 2 to 7
    cogstop(cog)
  lap(0)

PRI stamp
  seen := cnt

PRI stamp_with(a, b, c) | unused
  seen := cnt + a * b - c

PRI waits | t
  part(string("waits"))
  repeat t from 381 to 396 step 3
    waitcnt(t + cnt)
    lap(0)
  waitpeq(0, 1, 0)
  lap(0)
  waitpne(1, 1, 0)
  lap(0)
  dira[2]~~
  frqb := 1 << 20
  repeat t from 0 to 15 step 3
    ctrb := constant(%00100 << 26 + 2)
    phsb := t << 20
    waitpeq(4, 4, 0)
    waitpne(4, 4, 0)
    lap(0)

DAT
table   long    1, 2, 3, 4

        org     0
idle    jmp     #idle
