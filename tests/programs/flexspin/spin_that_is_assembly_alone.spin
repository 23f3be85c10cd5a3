' A Spin program with only a DAT block runs that in cog 0.

CON
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000

DAT
entry         or        outa, pin
              or        dira, pin
              mov       time, cnt
              add       time, period
:next         rdbyte    bits, cursor wz
        if_z  cogstop   bits
              add       cursor, #1
              or        bits, stop
              shl       bits, #2
              or        bits, #1
              mov       count, #12
:bit          waitcnt   time, period
              shr       bits, #1 wc
              muxc      outa, pin
              djnz      count, #:bit
              jmp       #:next
stop          long      $300
pin           long      1 << 30
period        long      80_000_000 / 115_200
cursor        long      @@@text
time          long      0
bits          long      0
count         long      0
text          byte      "ok", 10, 0
