VAR
  long speed

PUB set(speed)                  ' error: speed
  outa := speed
