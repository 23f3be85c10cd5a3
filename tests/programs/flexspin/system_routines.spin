' The routines that flexspin has on both chips.
' suite: targets=p1,p2
#ifdef __P2__
CON
  _clkfreq = 160_000_000
#else
CON
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000
#endif

OBJ
#ifdef __P2__
  out : "console.spin2"
#else
  out : "console"
#endif

PUB main | x, block, size
  out.start
  x := $12345678
  out.show(string("bswap16"), __builtin_bswap16(x))
  out.show(string("mergew"), __builtin_mergew(x))
  out.show(string("splitw"), __builtin_splitw(x))
  out.show(string("mergeb"), __builtin_mergeb(x))
  out.show(string("splitb"), __builtin_splitb(x))
  out.show(string("parity"), __builtin_parity(x))
  out.show(string("reversed"), __builtin_bitreverse32(x))
  out.show(string("permuted"), __builtin_bit_permute_step(x, $0F0F, 4))
  out.show(string("ones"), _ones(x))
  out.show(string("clz"), _clz(x))
  out.show(string("encod"), _encod(x))
  out.show(string("sqrt"), _sqrt(x))
  size := 8 + _clz(x)
  block := __builtin_alloca(size)
  __builtin_memset(block, "x", 8)
  __builtin_strcpy(block + 2, string("abc"))
  out.show(string("length"), __builtin_strlen(block))
  _dirh(3)
  _dirnot(4)
  _flth(3)
  out.show(string("dira"), dira & $FF)
  out.show(string("outa"), outa & $FF)
  out.stop
