' Data is aligned to its size, and a size inside a line holds to the end of that line.
PUB main

DAT
        byte    1                                       '= 01
        word    2, long 3, 4                            '= 00 0002 00000003 00000004
        org     8
entry   mov     outa, #$1FF             wz, wc          '= A3FFE9FF
:again  djnz    count, #:again                          '= E4FC2409
  if_a  call    #routine                                '= 5CC4220F
        cmp     count, #$               wr              '= 84FC240B
        add     count, par              nr              '= 803C25F0
        cogid   count                                   '= 0CFC2401
        jmp     routine_ret                             '= 5C3C0011
routine movs    :again, #"A"                            '= 50FC2041
:again  nop                                             '= 00000000
routine_ret
        ret                                             '= 5C7C0000
count   res     1
        long    count, @entry, 1.0[2]                   '= 00000012 00000014 3F800000 3F800000
        fit
