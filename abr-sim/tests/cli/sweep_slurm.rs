//! Submitting to Slurm: to a stand-in that records its arguments, and to a real one on loopback.

use std::fs::{self, File};
use std::net::{TcpListener, ToSocketAddrs};
use std::path::PathBuf;
use std::process::Command;

use crate::{Desk, Ended, PLAN, Running, assert_has, expect, list, wait_until};

/// Runs a sweep with nothing on its PATH but shell scripts with these bodies.
fn with_stand_ins(desk: &Desk, status: i32, options: &str, programs: &[(&str, &str)]) -> Ended {
    fs::create_dir_all(desk.path("bin")).unwrap();
    for (name, body) in programs {
        // A child writes it: a file that this process has had open may be busy while other tests fork.
        let write = r#"printf '#!/bin/sh\n%s\n' "$1" > "$0" && chmod +x "$0""#;
        expect(0, Command::new("sh").args(["-c", write]).arg(desk.path("bin").join(name)).arg(body));
    }
    expect(
        status,
        desk.command(&format!("sweep plan.toml --out out --slurm {options}")).env("PATH", desk.path("bin")),
    )
}

#[test]
fn both_jobs_get_the_users_options_and_the_array_fits_the_cluster() {
    let desk = Desk::new(PLAN);
    let sbatch = ("sbatch", r#"echo "$@" >> calls; echo "41;north""#);
    let scontrol =
        ("scontrol", "echo 'MaxArraySize   = 9'; echo 'SchedulerParameters = defer,max_array_tasks=5'");
    with_stand_ins(&desk, 0, "--jobs 2 -- -p short --time=5", &[sbatch, scontrol]);
    with_stand_ins(&desk, 0, "--tasks 2", &[]);
    let calls = desk.read("calls");
    let calls: Vec<_> = calls.lines().collect();
    assert_has(calls[0], "--cpus-per-task=2 -p short --time=5 --array=0-4 ");
    assert_has(calls[1], "-p short --time=5 --dependency=afterany:41 ");
    assert_has(calls[2], "--array=0-1 ");

    desk.sweep("out");
    assert_has(&with_stand_ins(&desk, 0, "", &[]).out, "0 new");
    assert_eq!(desk.read("calls").lines().count(), 4, "a finished sweep submits nothing");
}

#[test]
fn a_submission_that_fails_says_why() {
    let desk = Desk::new(PLAN);
    assert_has(&with_stand_ins(&desk, 1, "", &[]).err, "cannot run sbatch");
    assert_has(&with_stand_ins(&desk, 2, "-- --array=1-5", &[]).err, "--tasks");
    assert_has(
        &with_stand_ins(&desk, 1, "", &[("sbatch", "echo bad account >&2; exit 1")]).err,
        "bad account",
    );
    let only_arrays = r#"case "$*" in *--array*) echo 7;; *) exit 1;; esac"#;
    assert_has(
        &with_stand_ins(&desk, 1, "", &[("sbatch", only_arrays)]).err,
        "job 7 is submitted, but not its merge",
    );
}

/// A one-node Slurm of the test's own, which stops when it is dropped.
struct Cluster {
    home: tempfile::TempDir,
    user: String,
    daemons: Vec<Running>,
}

impl Cluster {
    fn start() -> Self {
        let ask = |program, option| expect(0, Command::new(program).arg(option)).out.trim().to_owned();
        let (user, host) = (ask("id", "-un"), ask("uname", "-n"));
        // The daemons take anyone's word, and listen at the address of the machine's name.
        let mut addresses = (host.as_str(), 0).to_socket_addrs().unwrap().filter(|address| address.is_ipv4());
        let address = addresses.next().unwrap().ip();
        assert!(address.is_loopback(), "this test needs the name {host} to resolve to loopback");
        let listeners = [(); 2].map(|()| TcpListener::bind((address, 0)).unwrap());
        let [controller_port, node_port] = listeners.map(|listener| listener.local_addr().unwrap().port());

        let mut cluster = Self { home: tempfile::tempdir().unwrap(), user, daemons: Vec::new() };
        let (home, user) = (cluster.home.path().display(), &cluster.user);
        let configuration = format!(
            "ClusterName=test\nSlurmctldHost=localhost({address})\nSlurmUser={user}\nSlurmdUser={user}\n\
             SlurmctldPort={controller_port}\nSlurmdPort={node_port}\n\
             CommunicationParameters=NoCtldInAddrAny,NoInAddrAny\nAuthType=auth/none\nCredType=cred/none\n\
             ProctrackType=proctrack/linuxproc\nTaskPlugin=task/none\nMpiDefault=none\nMailProg=/bin/true\n\
             StateSaveLocation={home}/state\nSlurmdSpoolDir={home}/spool\n\
             SlurmctldPidFile={home}/slurmctld.pid\nSlurmdPidFile={home}/slurmd.pid\n\
             SelectType=select/cons_tres\nSelectTypeParameters=CR_CPU\nSlurmdParameters=config_overrides\n\
             SchedulerParameters=batch_sched_delay=0,sched_interval=1\nMessageTimeout=30\nReturnToService=2\n\
             MaxArraySize=3\nNodeName=node NodeHostname=localhost NodeAddr={address} CPUs=3\n\
             PartitionName=study Nodes=node\n"
        );
        fs::write(cluster.configuration(), configuration).unwrap();
        for (daemon, options) in [("slurmctld", &["-D"][..]), ("slurmd", &["-D", "-N", "node"])] {
            let log = File::create(cluster.home.path().join(format!("{daemon}.log"))).unwrap();
            let mut command = cluster.command(daemon, options);
            command.stdout(log.try_clone().unwrap()).stderr(log);
            cluster
                .daemons
                .push(Running(command.spawn().unwrap_or_else(|cause| panic!("{daemon}: {cause}"))));
        }
        wait_until("the node is idle", || {
            assert!(
                cluster.daemons.iter_mut().all(|daemon| daemon.0.try_wait().unwrap().is_none()),
                "a daemon died"
            );
            cluster.prints("sinfo", &["--noheader", "--format=%t"], "idle")
        });
        cluster
    }

    fn configuration(&self) -> PathBuf {
        self.home.path().join("slurm.conf")
    }

    /// Points a command at this cluster, and at no other that the environment may name.
    fn attach(&self, mut command: Command) -> Command {
        let path = format!("{}:/usr/sbin", std::env::var("PATH").unwrap());
        command.env_clear().env("PATH", path).env("SLURM_CONF", self.configuration());
        command
    }

    fn command(&self, program: &str, arguments: &[&str]) -> Command {
        let mut command = self.attach(Command::new(program));
        command.args(arguments);
        command
    }

    fn prints(&self, program: &str, arguments: &[&str], text: &str) -> bool {
        let output = self.command(program, arguments).output();
        output.is_ok_and(|output| output.status.success() && output.stdout.trim_ascii() == text.as_bytes())
    }

    fn is_empty(&self) -> bool {
        self.prints("squeue", &["--noheader"], "")
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            return;
        }
        // Jobs would outlive the daemons.
        if self
            .command("scancel", &["--user", &self.user])
            .output()
            .is_ok_and(|output| output.status.success())
        {
            for _ in (0..20).take_while(|_| !self.is_empty()) {
                std::thread::sleep(std::time::Duration::from_millis(500));
            }
        }
        for log in ["slurmctld.log", "slurmd.log"] {
            eprintln!("{log}:\n{}", fs::read_to_string(self.home.path().join(log)).unwrap_or_default());
        }
    }
}

#[test]
#[ignore = "needs Slurm"]
fn a_cancelled_task_is_made_good_by_resubmitting() {
    // Of the three tasks that the cluster allows, task 1 has a short run and then the long one.
    let durations = r#"["1 ms", "2 ms", "3 ms", "4 ms", "60 s", "6 ms"]"#;
    let plan = format!("version = 1\nscenario = \"chain\"\n[vary]\nduration = {durations}");
    let desk = Desk::new(&plan);
    let cluster = Cluster::start();
    let submit = |out: &str, options: &[&str]| {
        let mut sweep = cluster.attach(desk.command("sweep plan.toml --slurm --out"));
        expect(0, sweep.args([out, "--", "--partition=study", "--time=10"]).args(options)).out
    };
    let control = |program, arguments: &[&str]| expect(0, &mut cluster.command(program, arguments));

    let out = "Ann's \"100%j\" $HOME study";
    assert_has(&submit(out, &["--hold"]), "job 1, an array of 3 tasks, and the merge as job 2");
    desk.write("plan.toml", "edited while the tasks wait");
    control("scontrol", &["release", "1_1"]);
    wait_until("task 1 is midway", || !desk.results(out).is_empty());
    control("scancel", &["1_1"]);
    control("scontrol", &["release", "1_0,1_2,2"]);
    wait_until("the jobs have ended", || cluster.is_empty());
    assert_has(&desk.read(&format!("{out}/slurm/merge-2.log")), "missing: duration=60 s");
    assert_has(&desk.read(&format!("{out}/slurm/sweep-1_2.log")), "2 runs: 2 new");
    assert!(!desk.path(out).join("results.csv").exists());

    desk.write("plan.toml", &plan);
    assert_has(&submit(out, &[]), "Submitted 1 run as");
    desk.sweep("local");
    wait_until("the jobs have ended", || cluster.is_empty());
    desk.assert_same_tables(out, "local");

    // Slurm has other rules for the name of a log with a backslash.
    let out = r"back\slash %j";
    desk.write("plan.toml", PLAN);
    submit(out, &[]);
    desk.sweep("local");
    wait_until("the jobs have ended", || cluster.is_empty());
    desk.assert_same_tables(out, "local");
    assert!(list(&desk.path(out).join("slurm")).iter().any(|log| log.ends_with("merge.log")));
}
