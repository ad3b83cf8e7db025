//! Prints the time of thin products over their limit, in memory on one thread.
//!
//! The limit of a product is its multiply-adds at the rate of a large square, plus the time to copy its operands and its
//! result once.

use std::hint::black_box;
use std::time::Instant;

use gfmat::{Field, Result, time_product};

const FIELDS: [(&str, usize); 9] = [
    ("2", 16384),
    ("2^8", 4096),
    ("3", 6000),
    ("65521", 3000),
    ("2^61-1", 1500),
    ("2^16", 3000),
    ("251", 4096),
    ("2^31-1", 2000),
    ("3^2", 4096),
];

fn copy_seconds(bytes: usize) -> f64 {
    let (source, mut target) = (vec![1_u8; bytes], vec![2_u8; bytes]);
    let copy = |_| {
        let start = Instant::now();
        black_box(&mut target).copy_from_slice(black_box(&source));
        start.elapsed().as_secs_f64()
    };
    (0..20).map(copy).fold(f64::MAX, f64::min)
}

fn main() -> Result<()> {
    let names = ["n×n×1", "1×n×n", "n×16×n", "16×L×16", "8×8×L", "L×8×8", "n×n×16", "16×n×n", "n×64×n"];
    println!("| Field, n | {} |\n{}|", names.join(" | "), "|---".repeat(1 + names.len()));
    for (name, n) in FIELDS {
        let field: Field = name.parse()?;
        let rate = (n as f64).powi(3) / time_product(field, [n; 3])?.0;
        let long = |short: usize| n * n / short;
        let of_table = [[n, n, 1], [1, n, n], [n, 16, n], [16, long(16), 16], [8, 8, long(8)]];
        print!("| GF({name}), {n} |");
        for sides in of_table.into_iter().chain([[long(8), 8, 8], [n, n, 16], [16, n, n], [n, 64, n]]) {
            let (seconds, bytes) = time_product(field, sides)?;
            print!(" {:.1} |", seconds / (sides.iter().product::<usize>() as f64 / rate + copy_seconds(bytes)));
        }
        println!();
    }
    Ok(())
}
