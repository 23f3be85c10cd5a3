' A label alone on its line is aligned with what follows, and a size holds for one item.
CON
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000

OBJ
  out : "console"

PUB main
  out.start
  out.show(string("longs"), @longs - @text)
  out.show(string("mixed"), @after - @mixed)
  out.show(string("code"), @code - @text)
  out.stop

DAT
text    byte "xy", 0
longs
        long 111, 222
mixed   byte word 300, 2, 3
after   byte 1
code
        org 0
        nop
