use crate::Shell;

#[test]
fn a_target_may_be_an_input_or_a_link_and_keeps_its_mode() {
    let shell = Shell::new();
    shell.run("gfmat gen --size 70 --kind invertible --seed 1 -o a.gfm; gfmat invert a.gfm -o b.gfm; chmod 640 a.gfm; ln -s a.gfm link");
    assert_eq!(
        shell.run("gfmat invert link -o link; test -L link; cmp a.gfm b.gfm; ls -l a.gfm | cut -c1-10"),
        "-rw-r-----\n"
    );
    assert_eq!(shell.files(), ["a.gfm", "b.gfm", "link"]);
}

#[test]
fn devices_and_fifos_are_written_through() {
    let (shell, identity) = (Shell::new(), "gfmat gen --size 2 --kind identity --to text");
    assert_eq!(
        shell.run(&format!(
            "mkfifo fifo; timeout 20 cat fifo & {identity} -o fifo; wait; test -p fifo; {identity} -o /dev/null"
        )),
        "1 0\n0 1\n"
    );
    assert_eq!(
        shell.run(&format!("echo before > log; {identity} -o /dev/stdout >> log; cat log")),
        "before\n1 0\n0 1\n"
    );
    shell.fails(3, &format!("{identity} -o /dev/full"), &["free some space"]);
}

#[test]
fn a_closed_pipe_ends_the_run_in_silence() {
    for format in ["text", "gfm", "npz", "png", "mtx"] {
        let (_, err) = Shell::new().expect(141, &format!("gfmat gen --size 9000 --seed 1 --to {format} | head -c 10"));
        assert_eq!(err, "", "{format}");
    }
}

#[test]
fn a_failing_write_keeps_the_old_file() {
    let shell = Shell::new();
    shell.fails(3, "echo precious > a.gfm; ulimit -f 100; gfmat gen --size 9000 --seed 1 -o a.gfm", &["ulimit"]);
    assert_eq!((shell.run("cat a.gfm").as_str(), shell.files().len()), ("precious\n", 1));
}

#[test]
fn a_directory_keeps_its_other_files() {
    let shell = Shell::new();
    assert_eq!(shell.run("mkdir f; echo mine > f/notes; gfmat gen --size 4 --seed 1 | gfmat factor plu -o f; ls -A f; cat f/notes").to_lowercase().lines().count(), 5);
    assert_eq!(shell.run("cat f/notes"), "mine\n");
}
