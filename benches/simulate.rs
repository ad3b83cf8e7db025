//! Prints what the cluster simulator makes of the model in its first argument. `run.py simulated` calls it.

fn main() -> gfmat::Result<()> {
    println!("{}", gfmat::simulate_cluster(&std::env::args().nth(1).unwrap_or_default())?);
    Ok(())
}
