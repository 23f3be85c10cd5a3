' suite: flags=--bytecode
'' Those of flexspin's extensions that bytecode can express.

CON
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000

OBJ
  out : "console"

VAR
  long calls

PUB main | byte flags[3]
  out.start
  flags[2] := 258
  report(flags[2])
  report((flags[2] > 1) ? noted(5) : noted(6), string("chosen"))
  report(0 __andthen__ noted(1))
  report(0 __orelse__ counted(4))
  report(calls, string("calls"))
  report(long[where], string("absolute"))
  out.stop

PRI report(value, label = string("value"))
  out.show(label, value)

PRI counted = noted

PRI noted(value)
  calls++
  return value

DAT
there   long    77
where   long    @@@there
