' The bundled driver keeps receiving while the program is busy sending.
dim port as class using "FullDuplexSerial.spin"
dim char

#ifdef __P2__
port.start(63, 62, 0, 115_200)
#else
port.start(31, 30, 0, 115_200)
#endif
port.dec(-2147483647 - 1)
port.tx(32)
port.dec(0)
port.tx(32)
port.hex(0x1ABC, 9)
port.tx(32)
port.bin(5, 4)
port.tx(10)
do
  char = port.rx()
  port.tx(char)
  if char <> 10 port.str("-")
loop until char = 10
port.dec(port.rxtime(2))
port.dec(port.rxcheck())
port.tx(10)
port.stop()
