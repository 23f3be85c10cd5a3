' The short forms of REPEAT FROM must end where the interpreter's does, even next to overflow.
CON
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000

OBJ
  out : "console"

PUB main | i, n
  out.start
  n := 0
  repeat i from POSX - 2 to POSX
    n++
  report(n, i)
  repeat i from NEGX + 2 to NEGX
    n++
  report(n, i)
  repeat i from POSX - 9 to POSX - 1 step 4
    n++
  report(n, i)
  repeat i from NEGX to POSX step $4000_0000
    if ++n == 20
      quit
  report(n, i)
  span(POSX - 1 + cogid, POSX)
  span(NEGX + 1 + cogid, NEGX)
  span(cogid, -1)
  span(cogid, 0)
  n := 0
  i := 2
  repeat i from i to i + 3
    if ++n == 9
      quit
  report(n, i)
  repeat i from 0 to 700
    i.byte[1]++
    n++
  report(n, i)
  out.stop

PRI span(first, last) | i, n
  n := 0
  repeat i from first to last
    n++
    if i & 1
      next
    n += 10
  report(n, i)

PRI report(passes, last)
  out.dec(passes)
  out.show(string(" last"), last)
