//! The P2's pins: their delays, and the smart modes.

use propfan_sim::Chip::P2;

use super::{check, pulse_widths};

#[test]
fn a_pin_reads_back_after_eight_clocks_or_nine() {
    for (gap, testp, ina) in [(3, 0, 0), (4, 1, 0), (5, 1, 1)] {
        // The read starts `gap + 4` clocks after the change.
        let source = format!(
            " drvh #0\n waitx #{gap}\n testp #0 wc\n wrc pa\n call #keep
              drvh #1\n waitx #{gap}\n testb ina, #1 wc\n wrc pa\n call #keep"
        );
        check(P2, &source, "", &[testp, ina]);
    }
}

#[test]
fn the_flag_falls_one_instruction_after_an_acknowledge() {
    let source = "
        wrpin   #P_REPOSITORY, #5
        dirh    #5
        wxpin   #42, #5
        waitx   #10
        rdpin   x, #5
        testp   #5 wc
        testp   #5 wz
        rczl    y
        callpa  x, #keep
        callpa  y, #keep";
    check(P2, source, "", &[42, 0b10]);
}

fn widths(mode: &str, x: &str, y: &str) -> Vec<u64> {
    let source = format!(" wrpin #{mode} | P_OE, #0\n wxpin ##{x}, #0\n dirh #0\n wypin ##{y}, #0\n waitx #500");
    pulse_widths(P2, &source, "")
}

#[test]
fn output_modes_make_their_waveforms() {
    assert_eq!(widths("P_PULSE", "7 << 16 | 10", "3"), [3, 7, 3, 7, 3]);
    assert_eq!(widths("P_TRANSITION", "20", "4"), [20; 3]);
    assert_eq!(widths("P_NCO_FREQ", "3", "1 << 29")[..4], [12; 4]);
    assert_eq!(widths("P_NCO_DUTY", "2", "1 << 29")[..4], [2, 14, 2, 14]);
    assert_eq!(widths("P_PWM_SAWTOOTH", "10 << 16 | 4", "3")[..4], [12, 28, 12, 28]);
    assert_eq!(widths("P_PWM_TRIANGLE", "10 << 16 | 4", "3")[..4], [24, 56, 24, 56]);
}

#[test]
fn a_receiver_hears_its_neighbour_and_raises_an_event() {
    let source = "
        wrpin   #P_ASYNC_TX | P_OE, #0
        wrpin   ##P_ASYNC_RX | P_MINUS1_A, #1
        wxpin   ##$000a_8000 | 11, #0 addpins 1
        setse1  #%001 << 6 | 1
        dirh    #0 addpins 1
        wypin   ##$abc, #0
        waitse1
        rdpin   pa, #1
        call    #keep";
    check(P2, source, "", &[0xabc0_0000]);
}
