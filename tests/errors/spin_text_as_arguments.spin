PUB main
  say("hello")                  ' error: string

PRI say(text)
  outa := byte[text]
