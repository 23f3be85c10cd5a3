' The video generator takes the operands of the comparison, so only the slip is reported.

PUB main
  cognew(@entry, 0)

DAT
entry         mov       vcfg, setup
              cmp       colours, #%%3210
              shl       colours, 8      ' warning: #
setup         long      0
colours       long      0
