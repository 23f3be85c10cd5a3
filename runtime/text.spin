'' Zero-terminated strings.

PUB text_size(text) : size | next_byte
  next_byte := text
  repeat while byte[next_byte++]
  return next_byte - text - 1

PUB same_text(a, b) : same | char
  repeat
    char := byte[a++]
    if char <> byte[b++]
      return false
  while char
  return true
