'' Text on the boot pins at 115,200 baud, for either chip. Native code needs no cog, and shares the line with BASIC's
'' print. Call start first, and stop last, if the program may also be built as bytecode.
{++fast}

OBJ
  digits : "number_text"
#ifdef __OUTPUT_BYTECODE__
  port   : "FullDuplexSerial"

PUB start
  port.start(31, 30, 0, 115_200)

PUB stop
  port.stop

#else
  port   : "serial"

PUB start

PUB stop

#endif

PUB tx(char)
  port.tx(char)

PUB rx : char
'' Waits for a byte.
  return port.rx

PUB nl
  tx(13)
  tx(10)

PUB str(text)
  repeat while byte[text]
    tx(byte[text++])

PUB line(text)
  str(text)
  nl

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

PUB show(label, value)
'' Prints "label=value" on a line.
  str(label)
  tx("=")
  dec(value)
  nl

PUB read_line(buffer, size) : length | char
'' Reads up to a line end, keeping what fits with a final zero. Nothing is echoed.
  repeat until (char := rx) == 13 or char == 10
    if length < size - 1
      byte[buffer][length++] := char
  byte[buffer][length] := 0
