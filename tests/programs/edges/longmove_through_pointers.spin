'' A short LONGMOVE works backwards to a higher address, even if neither address is known beforehand.

CON
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000

OBJ
  console : "console"

VAR
  long command, arguments[3], echo, target

PUB main | cog, i, stale
  console.start
  cog := cognew(@entry, @command)
  waitcnt(cnt + 20_000)
  stale := 0
  target := @command + inb
  repeat i from 1 to 50
    ticket := i
    post(long[@target], @request)
    repeat while command
    stale -= echo <> i
  cogstop(cog)
  console.show(string("stale"), stale)
  console.stop

PRI post(to_address, from_address)
  longmove(to_address, from_address, 4)

DAT
request long    1, 2, 3
ticket  long    0

        org     0
entry   add     last, par
        add     reply, par
:wait   rdlong  value, par wz
  if_z  jmp     #:wait
        rdlong  value, last
        wrlong  value, reply
        wrlong  zero, par
        jmp     #:wait

last    long    12
reply   long    16
zero    long    0
value   res     1
