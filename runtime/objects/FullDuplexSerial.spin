'' A serial port on any two pins, for either chip. A cog of its own receives while the program does other things.
{++fast}

CON
  ' The bits of start's mode.
  INVERT_RX   = 1
  INVERT_TX   = 2
  OPEN_DRAIN  = 4
  IGNORE_ECHO = 8

OBJ
  port   : "serial_port"
  digits : "number_text"

VAR
  byte hears_itself

PUB start(rx_pin, tx_pin, mode, baud) : okay
'' Gives the cog's number plus 1, or 0 if no cog is free.
  hears_itself := mode & IGNORE_ECHO
  return port.start(rx_pin, tx_pin, mode, baud)

PUB stop
'' Sends what is waiting, then frees the cog and the pins.
  port.stop

PUB tx(char)
  port.put(char)
  if hears_itself
    rx

PUB txflush
'' Waits until everything has been sent.
  port.drain

PUB rx : char
'' Waits for a byte.
  repeat while (char := port.get) < 0

PUB rxcheck : char
'' A byte, or -1 if none has come.
  return port.get

PUB rxtime(milliseconds) : char | tick
'' A byte, or -1 if none comes in time.
  tick := cnt
  repeat while (char := port.get) < 0
    if cnt - tick => 0
      if milliseconds-- =< 0
        return
      tick += clkfreq / 1000

PUB rxcount : count
'' How many bytes have come and not been read.
  return port.waiting

PUB rxflush
'' Drops whatever has been received.
  repeat while port.get => 0

PUB str(text)
  repeat while byte[text]
    tx(byte[text++])

PUB dec(value) | place
  if value < 0
    tx("-")
  repeat place from digits.decimal_length(value) - 1 to 0
    tx(digits.decimal(value, place))

PUB hex(value, count)
  repeat while count-- > 0
    tx(digits.hexadecimal(value, count))

PUB bin(value, count)
  repeat while count-- > 0
    tx(digits.binary(value, count))
