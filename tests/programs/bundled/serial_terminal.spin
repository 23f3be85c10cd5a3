' suite: targets=p1,p2
CON
#ifdef __P1__
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000
#endif

OBJ
  pst : "Parallax Serial Terminal"

VAR
  byte name[12]

PUB main
  pst.Start(115_200)
  pst.StrIn(@name)
  pst.Str(@name)
  pst.StrInMax(@name, 3)
  pst.Str(@name)
  pst.Dec(pst.DecIn)
  pst.Chars(" ", 2)
  pst.Hex(pst.HexIn, 6)
  pst.Tab
  pst.Bin(pst.BinIn, 5)
  pst.Position("x", "y")
  pst.MoveLeft(2)
  repeat until pst.RxCount == 2
  pst.Char(pst.CharIn)
  pst.RxFlush
  pst.Dec(pst.RxCount)
  pst.Char(pst#LF)
  waitcnt(clkfreq / 100 + cnt)
  pst.Stop
