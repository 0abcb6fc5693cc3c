//! The JSON trace event format.

use std::{
    collections::HashMap,
    io::{self, BufWriter, Write},
    time::Duration,
};

use serde_json::{Value, json};

use super::recording::{Recording, Task};
use crate::sort::CompactSort;

/// The fields that become counter tracks, with the tracks' names.
const COUNTERS: [(&str, &str); 2] = [("ready", "ready tasks"), ("memory", "memory (bytes)")];

pub(super) fn write(recording: &Recording, out: impl Write) -> io::Result<()> {
    let mut out = BufWriter::new(out);
    let process = json!({"ph": "M", "pid": 1, "name": "process_name", "args": {"name": "k2path"}});
    write!(out, "{{\"droppedTasks\":{},\"traceEvents\":[\n{process}", recording.dropped)?;
    let mut event = |track: usize, time: Duration, mut event: Value| {
        (event["pid"], event["tid"], event["ts"]) = (1.into(), track.into(), micros(time).into());
        write!(out, ",\n{event}")
    };
    let mut tasks: Vec<&Task> = recording.tasks.iter().collect();
    tasks.compact_sort_by_key(|task| task.start);
    let (mut tracks, mut earlier, mut flows) = (HashMap::new(), HashMap::new(), 0);
    for task in tasks {
        let next_track = tracks.len() + 2;
        let track = *tracks.entry(task.thread.id()).or_insert(next_track);
        if track == next_track {
            let name =
                task.thread.name().filter(|name| name.starts_with("k2path worker")).unwrap_or("caller");
            event(track, task.start, json!({"ph": "M", "name": "thread_name", "args": {"name": name}}))?;
        }
        let after: Vec<u64> = task.after.split_whitespace().filter_map(|id| id.parse().ok()).collect();
        let mut args = json!({"after": after});
        if !task.cut.is_empty() {
            args["cut"] = task.cut.as_str().into();
        }
        task.numbers.iter().for_each(|&(name, number)| args[name] = number.into());
        event(
            track,
            task.start,
            json!({"ph": "X", "name": task.kind, "dur": micros(task.end - task.start), "args": args}),
        )?;
        if task.number("stolen") == Some(1) {
            event(track, task.start, json!({"ph": "i", "s": "t", "name": "steal"}))?;
        }
        for ((field, name), time) in COUNTERS.into_iter().zip([task.start, task.end]) {
            task.number(field).map_or(Ok(()), |value| {
                event(track, time, json!({"ph": "C", "name": name, "args": {"value": value}}))
            })?;
        }
        // An arrow's ends attach to the slices that enclose them.
        let middle = (task.start + task.end) / 2;
        for &(from_track, from_time) in after.iter().filter_map(|id| earlier.get(id)) {
            flows += 1;
            event(from_track, from_time, json!({"ph": "s", "cat": "task", "name": "needs", "id": flows}))?;
            event(track, middle, json!({"ph": "f", "bp": "e", "cat": "task", "name": "needs", "id": flows}))?;
        }
        earlier.extend(task.number("id").map(|id| (id, (track, middle))));
    }
    out.write_all(b"\n]}\n")?;
    out.flush()
}

fn micros(time: Duration) -> f64 {
    time.as_nanos() as f64 / 1000.0
}
