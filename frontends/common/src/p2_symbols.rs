//! The constants that Spin2 and BASIC predefine: mostly the fields of a smart pin's mode and of a streamer command.

/// Each row is a first value, a step, and the names that count up from there. `-` is a value with no name.
#[rustfmt::skip]
const SERIES: &[(u32, u32, &str)] = &[
    (0, u32::MAX, "false true"),
    (0x7FFF_FFFF, 1, "posx negx"),
    (0, 0x10, "cogexec cogexec_new hubexec hubexec_new"),
    (0x10, 1, "newcog cogexec_new_pair"),
    (0x31, 0, "hubexec_new_pair"),

    (0, 1 << 31, "p_true_a p_invert_a"),
    (0, 1 << 28, "p_local_a p_plus1_a p_plus2_a p_plus3_a p_outbit_a p_minus3_a p_minus2_a p_minus1_a"),
    (0, 1 << 27, "p_true_b p_invert_b"),
    (0, 1 << 24, "p_local_b p_plus1_b p_plus2_b p_plus3_b p_outbit_b p_minus3_b p_minus2_b p_minus1_b"),
    (0, 1 << 21, "p_pass_ab p_and_ab p_or_ab p_xor_ab p_filt0_ab p_filt1_ab p_filt2_ab p_filt3_ab"),
    (0, 1 << 17, "p_logic_a p_logic_a_fb p_logic_b_fb p_schmitt_a p_schmitt_a_fb p_schmitt_b_fb p_compare_ab \
                  p_compare_ab_fb"),
    (8 << 17, 1 << 15, "p_adc_gio p_adc_vio p_adc_float p_adc_1x p_adc_3x p_adc_10x p_adc_30x p_adc_100x"),
    (10 << 17, 1 << 16, "p_dac_990r_3v p_dac_600r_2v p_dac_124r_3v p_dac_75r_2v"),
    (12 << 17, 1 << 17, "p_level_a p_level_a_fbn p_level_b_fbp p_level_b_fbn"),
    (0, 1 << 16, "p_async_io p_sync_io"),
    (0, 1 << 15, "p_true_in p_invert_in"),
    (0, 1 << 14, "p_true_output p_invert_output"),
    (0, 1 << 14, "p_true_out p_invert_out"),
    (0, 1 << 11, "p_high_fast p_high_1k5 p_high_15k p_high_150k p_high_1ma p_high_100ua p_high_10ua p_high_float"),
    (0, 1 << 8, "p_low_fast p_low_1k5 p_low_15k p_low_150k p_low_1ma p_low_100ua p_low_10ua p_low_float"),
    (0, 1 << 6, "p_tt_00 p_tt_01 p_tt_10 p_tt_11"),
    (0, 1 << 6, "- p_oe p_bitdac"),
    (1 << 6, 0, "p_channel"),
    (2, 0, "p_repository"),
    (0, 2, "p_normal p_dac_noise p_dac_dither_rnd p_dac_dither_pwm p_pulse p_transition p_nco_freq p_nco_duty \
            p_pwm_triangle p_pwm_sawtooth p_pwm_smps p_quadrature p_reg_up p_reg_up_down p_count_rises p_count_highs \
            p_state_ticks p_high_ticks p_events_ticks p_periods_ticks p_periods_highs p_counter_ticks p_counter_highs \
            p_counter_periods p_adc p_adc_ext p_adc_scope p_usb_pair p_sync_tx p_sync_rx p_async_tx p_async_rx"),

    (0, 1 << 28, "x_imm_32x1_lut x_imm_16x2_lut x_imm_8x4_lut x_imm_4x8_lut x_imm_32x1_1dac1"),
    (5 << 28, 2 << 16, "x_imm_16x2_2dac1 x_imm_16x2_1dac2"),
    (6 << 28, 1 << 16, "x_imm_8x4_4dac1 - x_imm_8x4_2dac2 - x_imm_8x4_1dac4 - x_imm_4x8_4dac2 x_imm_4x8_2dac4 \
                        - - - - - - x_imm_4x8_1dac8 x_imm_2x16_4dac4"),
    (7 << 28, 1 << 16, "x_imm_2x16_2dac8 x_imm_1x32_4dac8 x_rflong_32x1_lut - x_rflong_16x2_lut - x_rflong_8x4_lut - \
                        x_rflong_4x8_lut"),
    (8 << 28, 0, "x_rfbyte_1p_1dac1"),
    (9 << 28, 2 << 16, "x_rfbyte_2p_2dac1 x_rfbyte_2p_1dac2"),
    (10 << 28, 1 << 16, "x_rfbyte_4p_4dac1 - x_rfbyte_4p_2dac2 - x_rfbyte_4p_1dac4 - x_rfbyte_8p_4dac2 \
                         x_rfbyte_8p_2dac4 - - - - - - x_rfbyte_8p_1dac8 x_rfword_16p_4dac4"),
    (11 << 28, 1 << 16, "x_rfword_16p_2dac8 x_rflong_32p_4dac8 x_rfbyte_luma8 x_rfbyte_rgbi8 x_rfbyte_rgb8 \
                         x_rfword_rgb16 x_rflong_rgb24"),
    (12 << 28, 0, "x_1p_1dac1_wfbyte"),
    (13 << 28, 2 << 16, "x_2p_2dac1_wfbyte x_2p_1dac2_wfbyte"),
    (14 << 28, 1 << 16, "x_4p_4dac1_wfbyte - x_4p_2dac2_wfbyte - x_4p_1dac4_wfbyte - x_8p_4dac2_wfbyte \
                         x_8p_2dac4_wfbyte - - - - - - x_8p_1dac8_wfbyte x_16p_4dac4_wfword"),
    (15 << 28, 1 << 16, "x_16p_2dac8_wfword x_32p_4dac8_wflong x_1adc8_0p_1dac8_wfbyte x_1adc8_8p_2dac8_wfword \
                         x_2adc8_0p_2dac8_wfword x_2adc8_16p_4dac8_wflong x_4adc8_0p_4dac8_wflong"),
    (0xF007 << 16, 1 << 23, "x_dds_goertzel_sinc1 x_dds_goertzel_sinc2"),
    (0, 1 << 24, "x_dacs_off x_dacs_0_0_0_0 x_dacs_x_x_0_0 x_dacs_0_0_x_x x_dacs_x_x_x_0 x_dacs_x_x_0_x x_dacs_x_0_x_x \
                  x_dacs_0_x_x_x x_dacs_0n0_0n0 x_dacs_x_x_0n0 x_dacs_0n0_x_x x_dacs_1_0_1_0 x_dacs_x_x_1_0 \
                  x_dacs_1_0_x_x x_dacs_1n1_0n0 x_dacs_3_2_1_0"),
    (0, 1 << 23, "x_pins_off x_pins_on"),
    (0, 1 << 23, "x_write_off x_write_on"),
    (0, 1 << 16, "x_alt_off x_alt_on"),

    (0, 0, "int_off"),
    (0, 1, "event_int event_ct1 event_ct2 event_ct3 event_se1 event_se2 event_se3 event_se4 event_pat event_fbw \
            event_xmt event_xfi event_xro event_xrl event_atn event_qmt"),
];

/// Every name, in lower case, with its value.
pub fn constants() -> impl Iterator<Item = (&'static str, i32)> {
    let named = SERIES.iter().flat_map(|&(first, step, names)| {
        names
            .split_ascii_whitespace()
            .zip(0..)
            .map(move |(name, index)| (name, first.wrapping_add(step.wrapping_mul(index))))
    });
    named.filter(|&(name, _)| name != "-").map(|(name, value)| (name, value as i32))
}
