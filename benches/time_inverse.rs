//! Times `Matrix::invert` as the peers' programs time theirs, and prints what they print.
//!
//! Usage: `time-inverse FILE`.

use std::hint::black_box;
use std::time::{Duration, Instant};

use gfmat::{Matrix, Operations};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let matrix = Matrix::open(std::env::args().nth(1).ok_or("usage: time-inverse FILE")?, None)?;
    let (mut best, begin) = (Duration::MAX, Instant::now());
    let inverse = loop {
        let start = Instant::now();
        let inverse = black_box(&matrix).invert()?;
        best = best.min(start.elapsed());
        if begin.elapsed() > Duration::from_millis(100) {
            break inverse;
        }
    };
    let terms = inverse.to_vec().into_iter().zip(1..).map(|(entry, position)| entry.wrapping_mul(position));
    println!("{:e} {}", best.as_secs_f64(), terms.fold(0, u64::wrapping_add));
    Ok(())
}
