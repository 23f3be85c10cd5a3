'' A cog's frame lies in its stack array, below the mailbox, so LONGMOVE stores the command after its arguments.

CON
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000

OBJ
  console : "console"

VAR long stack[60], cmd, args[19], echo, done

PUB main | i, stale, c
  console.start
  c := cognew(@entry, @cmd)
  waitcnt(cnt+20000)
  cognew(sender, @stack)
  repeat until done
  console.show(string("stale"), done-1)
  cogstop(c)
  console.stop

PRI sender | a, b, c, d, i, stale
  stale := 0
  repeat i from 1 to 30
    a := 1
    d := i
    longmove(@cmd, @a, 4)
    repeat while cmd
    stale -= args[3] <> i
  done := stale + 1

DAT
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
