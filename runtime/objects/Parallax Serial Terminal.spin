'' Text, numbers and cursor control for a terminal, with the methods that most Propeller lessons use. For either chip.
{++fast}

CON
  ' The terminal's control codes.
  HM = 1                                                ' home
  PC = 2                                                ' go to the column and row that follow
  ML = 3                                                ' one step left, right, up or down
  MR = 4
  MU = 5
  MD = 6
  BP = 7                                                ' beep
  BS = 8
  TB = 9
  LF = 10
  CE = 11                                               ' clear the rest of the line
  CB = 12                                               ' clear the lines below
  NL = 13
  PX = 14                                               ' go to the column that follows
  PY = 15                                               ' go to the row that follows
  CS = 16                                               ' clear the screen

  BUFFER_LENGTH = 64
  BUFFER_MASK   = BUFFER_LENGTH - 1
  MAXSTR_LENGTH = 49                                    ' the most characters of a number that are read

#ifdef __P2__
  BOOT_RX = 63
  BOOT_TX = 62
#else
  BOOT_RX = 31
  BOOT_TX = 30
#endif

OBJ
  port : "FullDuplexSerial"

PUB Start(baud) : okay
'' On the boot pins. Leaves a second for the terminal to open, and clears it.
  okay := StartRxTx(BOOT_RX, BOOT_TX, 0, baud)
  waitcnt(clkfreq + cnt)
  Clear

PUB StartRxTx(rx_pin, tx_pin, mode, baud) : okay
  return port.start(rx_pin, tx_pin, mode, baud)

PUB Stop
  port.stop

PUB Char(code)
  port.tx(code)

PUB Chars(code, count)
  repeat count
    Char(code)

PUB Str(text)
  port.str(text)

PUB Dec(value)
  port.dec(value)

PUB Hex(value, digits)
  port.hex(value, digits)

PUB Bin(value, digits)
  port.bin(value, digits)

PUB CharIn : code
  return port.rx

PUB StrIn(text)
  StrInMax(text, -1)

PUB StrInMax(text, most) | code
'' Reads up to a carriage return, or `most` characters unless that is -1, and adds a final zero.
  repeat while most--
    if (code := CharIn) == NL
      quit
    byte[text++] := code
  byte[text] := 0

PUB DecIn : value
  return number_in(10)

PUB HexIn : value
  return number_in(16)

PUB BinIn : value
  return number_in(2)

PRI number_in(base) : value | place, code, digit, is_negative
'' Whatever is not a digit is passed over, but for a minus sign at the very start.
  is_negative := false
  repeat place from 1 to MAXSTR_LENGTH
    case code := CharIn
      NL: quit
      "-": is_negative |= place == 1
      other:
        digit := lookdown(code : "0".."9", "A".."F") | lookdown(code : "0".."9", "a".."f")
        if digit and digit =< base
          value := value * base + digit - 1
  if is_negative
    -value

PUB RxCount : count
  return port.rxcount

PUB RxFlush
  port.rxflush

PUB Clear
  Char(CS)

PUB ClearEnd
  Char(CE)

PUB ClearBelow
  Char(CB)

PUB Home
  Char(HM)

PUB Position(column, row)
  Char(PC)
  Char(column)
  Char(row)

PUB PositionX(column)
  Char(PX)
  Char(column)

PUB PositionY(row)
  Char(PY)
  Char(row)

PUB NewLine
  Char(NL)

PUB LineFeed
  Char(LF)

PUB MoveLeft(count)
  Chars(ML, count)

PUB MoveRight(count)
  Chars(MR, count)

PUB MoveUp(count)
  Chars(MU, count)

PUB MoveDown(count)
  Chars(MD, count)

PUB Tab
  Char(TB)

PUB Backspace
  Char(BS)

PUB Beep
  Char(BP)
