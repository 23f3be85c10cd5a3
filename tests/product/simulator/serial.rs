//! Serial output and paced input, in software and through smart pins.

use std::io::Read;
use std::process::Stdio;

use propfan_sim::Chip::{self, P1, P2};
use propfan_sim::{Buffers, End, Note, Options, Outcome, Simulator};

use super::{image, limited};
use crate::support::Folder;

/// Routines for 115200 baud: `put` sends `char`, and `get` fills it.
const P1_SERIAL: &str = "
put     or      outa, transmit
        or      dira, transmit
        or      char, #$100
        shl     char, #1
        mov     bits, #10
        mov     time, cnt
        add     time, period
:bit    shr     char, #1 wc
        muxc    outa, transmit
        waitcnt time, period
        djnz    bits, #:bit
put_ret ret
get     test    receive, ina wz
  if_nz jmp     #get
sample  mov     time, period
        shr     time, #1
        add     time, cnt
        mov     bits, #10
:bit    waitcnt time, period
        test    receive, ina wc
        rcr     char, #1
        djnz    bits, #:bit
        shr     char, #23
        and     char, #$ff
sample_ret
get_ret ret
transmit long   1 << 30
receive long    1 << 31
period  long    694
char    long    0
bits    long    0
time    long    0
";

/// Smart pins at 115200 baud from the 20 MHz that the chip starts at.
const P2_START: &str = "
        wrpin   #P_ASYNC_TX | P_OE, #62
        wrpin   #P_ASYNC_RX, #63
        wxpin   ##$00ad_9c07, #62 addpins 1
        dirh    #62 addpins 1
";

/// Sends back each byte plus one, taking its time, and stops after a full stop. `padding` bytes make it bigger.
pub fn echo_image(chip: Chip, padding: usize) -> Vec<u8> {
    let padding: String = (0..padding / 256).map(|row| format!(" org 0\n long {row} * $9e37_79b9 [64]\n")).collect();
    match chip {
        P1 => {
            let source =
                "again call #get\n cmp char, #\".\" wz\n if_z jmp #halt\n add char, #1\n call #put\n jmp #again";
            image(P1, source, &format!("{P1_SERIAL}{padding}"))
        }
        P2 => {
            let source = format!(
                "{P2_START}again testp #63 wc\n if_nc jmp #again\n rdpin x, #63\n shr x, #24\n cmp x, #\".\" wz
                 if_z jmp #halt\n add x, #1\n wypin x, #62\n waitx ##9000\n jmp #again"
            );
            image(P2, &source, &padding)
        }
    }
}

fn converse(chip: Chip, image: &[u8], input: &[u8], options: Options) -> (Vec<u8>, Outcome) {
    let mut host = Buffers::with_input(input);
    let outcome = Simulator::new(chip, image, options).unwrap().run(&mut host);
    (host.output, outcome)
}

#[test]
fn a_slow_polling_program_loses_no_byte_of_any_value() {
    let input: Vec<u8> = (0..=255).filter(|&byte| byte != b'.').collect();
    for chip in [P1, P2] {
        let (output, outcome) = converse(chip, &echo_image(chip, 0), &input, Options::default());
        assert_eq!(output, input.iter().map(|byte| byte.wrapping_add(1)).collect::<Vec<_>>());
        assert_eq!(outcome.end, End::Idle, "the input has ended, and the program waits for more");
    }
}

#[test]
fn a_program_that_waits_for_the_start_bit_gets_it() {
    let source = "again waitpne receive, receive\n call #sample\n call #put\n jmp #again";
    assert_eq!(converse(P1, &image(P1, source, P1_SERIAL), b"wait", limited()).0, b"wait");
    let source = format!(
        "{P2_START} setse1 #%001 << 6 | 63\nagain waitse1\n rdpin x, #63\n shr x, #24\n wypin x, #62\n jmp #again"
    );
    assert_eq!(converse(P2, &image(P2, &source, ""), b"wait", limited()).0, b"wait");
}

#[test]
fn a_driver_cogs_buffer_is_not_overrun() {
    // The driver has room for one byte, and the first cog takes ten frames over each.
    let source = "
start   mov     t, par wz
  if_nz jmp     #driver
        coginit launch
again   mov     t, cnt
        add     t, pause
        waitcnt t, #0
        rdbyte  char, results wz
  if_z  jmp     #again
        wrbyte  zero, results
        call    #put
        jmp     #again
driver  call    #get
        wrbyte  char, results
        jmp     #driver";
    let data = format!("launch long 4 << 16 | $18 << 2 | 8\npause long 70_000\nzero long 0\n{P1_SERIAL}");
    let options = Options { max_clocks: Some(3_000_000), ..Options::default() };
    assert_eq!(converse(P1, &image(P1, source, &data), b"one at a time", options).0, b"one at a time");
}

#[test]
fn another_rate_is_read_with_baud_or_else_guessed() {
    let source = " mov period, slow\nagain mov char, #\"a\"\n call #put\n djnz count, #again";
    let image = image(P1, source, &format!("slow long 80_000_000 / 9600\ncount long 3\n{P1_SERIAL}"));
    assert_eq!(converse(P1, &image, b"", Options { baud: 9600, ..limited() }).0, b"aaa");
    assert_eq!(converse(P1, &image, b"", limited()).1.notes, [Note::WrongBaud { likely: 9600 }]);
}

#[test]
fn a_closed_pipe_ends_an_endless_printer_quietly() {
    let folder = Folder::with(&[]);
    let printer = image(P1, "again mov char, #\"y\"\n call #put\n jmp #again", P1_SERIAL);
    std::fs::write(folder.path("yes.binary"), printer).unwrap();
    let mut child = folder.command("run yes.binary").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut first = [0; 3];
    child.stdout.take().unwrap().read_exact(&mut first).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((&first, output.status.code(), output.stderr), (b"yyy", Some(0), vec![]));
}
