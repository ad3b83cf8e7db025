use std::process::Stdio;
use std::time::Duration;

use crate::Shell;

#[test]
fn peak_memory_keeps_to_the_budget_and_the_bytes_do_not_change() {
    const BUDGET_MIB: u64 = 32;
    let shell = Shell::new();
    let within_budget = |line: &str| {
        let report = shell.json(&format!("{line} --memory {BUDGET_MIB}M --threads 8"));
        let peak = report["peak_memory_bytes"].as_u64();
        assert!(peak.is_some() == cfg!(target_os = "linux") && peak <= Some(BUDGET_MIB << 20), "{line}: {peak:?}");
        report
    };
    within_budget("gfmat gen --size 11000 --rank 10990 --seed 1 -o a.gfm");
    within_budget("gfmat repair a.gfm -o a.gfm");
    assert_eq!(within_budget("cat a.gfm | gfmat invert -o b.gfm --verify")["out_of_core"], true);
    assert_eq!(shell.json("gfmat invert a.gfm -o roomy.gfm --memory 1G")["out_of_core"], false);
    shell.run("cmp b.gfm roomy.gfm; gfmat gen --field 256 --size 40000 --density 0.001 --seed 1 -o s.gfm; gfmat slice a.gfm --rows :3000 -o c.gfm");
    for (file, format) in [("c", "txt"), ("c", "npy"), ("c", "npz"), ("c", "png"), ("s", "mtx.zst")] {
        within_budget(&format!("gfmat convert {file}.gfm -o copy.{format}"));
        within_budget(&format!("gfmat convert copy.{format} -o copy.gfm"));
        shell.run(&format!("cmp {file}.gfm copy.gfm; rm copy.*"));
    }
    assert_eq!(shell.files(), ["a.gfm", "b.gfm", "c.gfm", "roomy.gfm", "s.gfm"]);
}

#[test]
fn the_least_budget_that_a_refusal_names_is_enough() {
    let shell = Shell::new();
    shell.run("gfmat gen --field 2^16 --size 1500 --kind invertible --seed 1 -o a.gfm");
    let (_, refusal) = shell.expect(2, "gfmat invert a.gfm -o b.gfm --memory 100K");
    let least: u64 = refusal.trim().rsplit("--memory ").next().unwrap().trim_end_matches('M').parse().unwrap();
    shell.fails(2, &format!("gfmat invert a.gfm -o b.gfm --memory {}M", least - 1), &["too little"]);
    let report = shell.json(&format!("gfmat invert a.gfm -o b.gfm --verify --memory {least}M"));
    assert!(report["peak_memory_bytes"].as_u64() <= Some(least << 20));
}

#[test]
fn a_dry_run_plans_and_touches_nothing() {
    let shell = Shell::new();
    shell.run("gfmat gen --field 256 --size 30000 --kind identity -o a.gfm");
    let plan = shell.json("gfmat invert a.gfm -o b.gfm --memory 256M --dry-run");
    assert!(
        plan["out_of_core"] == true
            && plan["memory_bytes"].as_u64() <= Some(256 << 20)
            && plan["estimated_seconds"].as_f64() > Some(0.0)
    );
    assert!((9e8..2.5 * 9e8).contains(&plan["scratch_bytes"].as_f64().unwrap()));
    assert_eq!(shell.files(), ["a.gfm"]);
}

#[test]
fn an_interrupted_or_killed_run_resumes() {
    let (shell, line) = (Shell::new(), "gfmat invert a.gfm -o b.gfm --memory 24M --checkpoint-every 0");
    shell.run(
        "gfmat gen --field 256 --size 3500 --kind invertible --seed 1 -o a.gfm; gfmat invert a.gfm -o expected.gfm",
    );
    for signal in ["INT", "KILL"] {
        let mut job = shell.command(&format!("exec {line}")).stderr(Stdio::piped()).spawn().unwrap();
        while !shell.path("b.gfm.gfmat-scratch/manifest").exists() {
            assert!(job.try_wait().unwrap().is_none(), "the run ended without a checkpoint");
            std::thread::sleep(Duration::from_millis(1));
        }
        shell.run(&format!("kill -{signal} {}", job.id()));
        let output = job.wait_with_output().unwrap();
        if signal == "INT" {
            assert!(
                output.status.code() == Some(130)
                    && String::from_utf8_lossy(&output.stderr).contains("b.gfm.gfmat-scratch")
            );
        }
        assert_eq!(shell.files(), ["a.gfm", "b.gfm.gfmat-scratch", "expected.gfm"]);
        assert!(shell.expect(0, "gfmat invert a.gfm -o b.gfm --memory 40M --threads 1").1.contains("resuming"));
        shell.run("cmp b.gfm expected.gfm; rm b.gfm");
        assert_eq!(shell.files(), ["a.gfm", "expected.gfm"]);
    }
}
