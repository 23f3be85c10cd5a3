'' Blinks an LED on pin 16 once a second, for ever. To see it without a board:
''   propfan run examples/blink.spin --for 3s --vcd blink.vcd
CON
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000
  LED = 16

PUB main | deadline
  dira[LED]~~
  deadline := cnt
  repeat
    !outa[LED]
    waitcnt(deadline += clkfreq / 2)
