' Treats addresses as drivers do, in a program that lies in the first 64 KB.
VAR
  long held, command
  long readings[1500]
  word short

PUB fill | i
  repeat i from 0 to 1499
    readings[i] := i * 8

PUB hold(text)
  held := text

PUB held_length
  return strsize(held)

PUB through_word(text)
  short := text
  return strsize(short) & (short == text)

PUB through_command(code, text)
  command := code << 16 + text
  return (command >> 16) * 100 + strsize(command & $FFFF)
