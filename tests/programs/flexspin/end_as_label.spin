' Where no IF is open, END is a label, as it officially is. flexspin refuses this.
CON
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000

OBJ
  out : "console"

PUB main
  out.start
  out.show(string("size"), @end - @first)
  out.stop

DAT
first   long 1
  if 0
        long 2
  end
End
        long 3
