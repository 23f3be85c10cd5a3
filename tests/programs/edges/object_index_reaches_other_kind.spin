'' An index calls the method of the same number in the object that is declared next, whatever its kind.

CON
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000

OBJ
  console : "console"
  shapes[2] : "square"
  last : "circle"
  again : "square"

PUB main | i
  console.start
  repeat i from 0 to 3
    shapes[i].resize(i + 2)
  repeat i from 0 to 3
    console.show(string("area"), shapes[i].area)
  console.show(string("constant"), last[1].area)
  console.show(string("before"), again[-1].area)
  console.show(string("own"), last.area)
  console.stop
