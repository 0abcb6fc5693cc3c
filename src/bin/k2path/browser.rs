//! Opening the server's page in the user's browser.

use std::{
    env,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
    process::{Command, Stdio},
    thread,
};

use crate::terminal::note;

/// The program that opens an address in the default browser.
const OPENER: &str = if cfg!(target_os = "macos") {
    "open"
} else if cfg!(windows) {
    "explorer"
} else {
    "xdg-open"
};

/// A server that listens on every address is reached from here on loopback.
pub fn page_address(mut listening: SocketAddr) -> String {
    match listening.ip() {
        IpAddr::V4(Ipv4Addr::UNSPECIFIED) => listening.set_ip(Ipv4Addr::LOCALHOST.into()),
        IpAddr::V6(Ipv6Addr::UNSPECIFIED) => listening.set_ip(Ipv6Addr::LOCALHOST.into()),
        _ => {}
    }
    format!("http://{listening}/")
}

/// Runs the program that `BROWSER` names, or else the system's opener. Either may last as long as
/// the browser does, so a thread waits for it.
pub fn open(page: String) {
    thread::spawn(move || {
        let browser = env::var_os("BROWSER").filter(|program| !program.is_empty());
        let has_opened = browser.into_iter().chain([OPENER.into()]).any(|program| {
            let mut command = Command::new(program);
            command.arg(&page).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
            // Explorer reports failure whatever happened.
            command.status().is_ok_and(|status| status.success() || cfg!(windows))
        });
        if !has_opened {
            note(format_args!("warning: no browser could be started; open {page} yourself"));
        }
    });
}
