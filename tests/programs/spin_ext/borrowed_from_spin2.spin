' Extension: Spin2's methods and word operators, on both chips. suite: targets=p1,p2
CON
#ifdef __P2__
  _clkfreq = 160_000_000
#else
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000
#endif

PUB main | x, start
  x := 6 + cogid
  show(_muldiv64(1_000_000_000, x, 2_000_000_000))
  show(x rev 2)
  show(-(x xor 0))
  show(-(x xor 1))
  start := _getms
  _waitms(3)
  show((_getms - start) / 3)
  _pinh(4)
  _waitx(20)
  show(_pinr(4))
#ifdef __P2__
  show(muldiv64(P_OE, 4, 64))
#else
  show(4)
#endif
  _txraw(10)

PRI show(digit)
  _txraw("0" + digit)
