//! `DEBUG_BAUD` and the other constants by which the top object steers all DEBUG output.
//!
//! Children are compiled before those constants are known. So the settings are longs in memory, from the second long of
//! every global whose name ends in `.debug`: one for all methods, and the printer of each block of assembly.

use propfan_frontend::{Entry, Host, Object, Options, baud, clock};
use propfan_ir::{Chip, Clock, Global, GlobalId};

const METHODS: &str = "methods.debug";
const LONGS: usize = 7;

/// The internal oscillator is too uncertain for serial output.
pub fn default_clock(chip: Chip) -> Clock {
    let crystal = |name: &str| name.eq_ignore_ascii_case("_xtlfreq").then_some(20_000_000);
    match chip {
        Chip::P1 => clock::usual(chip),
        Chip::P2 => clock::from_constants(chip, crystal).ok().flatten().unwrap_or(clock::usual(chip)),
    }
}

/// In the order of the runtime's `SET_` constants.
fn settings(top: Option<&Object>, options: &Options) -> [u32; LONGS] {
    let constant = |name: &str| top?.constants.get(name)?.bits().map(i32::cast_unsigned);
    let image_clock = top.filter(|top| matches!(top.entry, Some(Entry::Image(_)))).and_then(|top| top.clock);
    [
        baud::of_debug(top, options),
        baud::debug_pin(top),
        constant("debug_pin_rx").unwrap_or(63) & 63,
        constant("debug_delay").unwrap_or(0),
        constant("debug_timestamp").is_some().into(),
        constant("debug_cogs").unwrap_or(0xFF),
        image_clock.map_or(0, |clock| clock.frequency),
    ]
}

fn write(bytes: &mut [u8], settings: [u32; LONGS]) {
    bytes.iter_mut().skip(4).zip(settings.into_iter().flat_map(u32::to_le_bytes)).for_each(|(byte, new)| *byte = new);
}

pub fn write_defaults(bytes: &mut [u8], options: &Options) {
    write(bytes, settings(None, options));
}

/// The settings that methods use.
pub fn global(host: &mut dyn Host) -> GlobalId {
    if let Some((global, _)) = host.module().globals.iter().find(|(_, global)| global.name == METHODS) {
        return global;
    }
    let mut bytes = vec![0; 4 + 4 * LONGS];
    write_defaults(&mut bytes, host.options());
    host.module().globals.push(Global { read_only: true, ..Global::with_bytes(METHODS, bytes) })
}

pub fn configure(top: &mut Object, host: &mut dyn Host) {
    let settings = settings(Some(top), host.options());
    for global in host.module().globals.values_mut().filter(|global| global.name.ends_with(baud::DEBUG_SUFFIX)) {
        write(&mut global.bytes, settings);
        // A program that is assembly alone ends with its printer.
        if let Some(Entry::Image(image)) = &mut top.entry {
            let start = image.len().saturating_sub(global.bytes.len());
            write(&mut image[start..], settings);
        }
    }
}
