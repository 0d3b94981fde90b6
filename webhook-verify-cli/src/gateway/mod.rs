//! `serve` and `check`: the tower layer in front of services in any language.

mod admin;
mod connection;
mod file;
mod forward;
mod headers;
mod page;
mod pool;
mod refusal;
mod routes;
mod server;
mod store;
mod tls;
mod upstream;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result};
use tokio::net::{TcpListener, TcpSocket};

pub use self::refusal::refusal;
pub use self::routes::{HANDLER_DEADLINE, Paths, Route};
pub use self::server::{Server, stop_signal};
pub use self::upstream::Upstream;

use self::admin::Admin;
use self::file::File;

/// Connections that the kernel holds while the gateway is at its limit.
const BACKLOG: u32 = 4096;

#[derive(clap::Args)]
pub struct Options {
    /// The gateway's settings, in TOML
    file: PathBuf,
}

pub fn check(options: &Options) -> Result<ExitCode> {
    let gateway = File::read(&options.file)?.load()?;
    let count = gateway.server.routes.len();
    let plural = if count == 1 { "" } else { "s" };
    crate::print_line(format!("{} is valid, with {count} route{plural}", options.file.display()))?;
    Ok(ExitCode::SUCCESS)
}

pub fn serve(options: &Options) -> Result<ExitCode> {
    let file = File::read(&options.file)?;
    let logs = file.start_logs();
    let gateway = file.load()?;
    crate::runtime()?.block_on(async {
        let stop = stop_signal()?;
        let listener = bind(gateway.listen)?;
        let admin = gateway.admin.map(bind).transpose()?;
        if let Some(store) = gateway.store {
            store.prepare().await;
        }
        let mut addresses = format!("listening on {}", listener.local_addr()?);
        if let Some(listener) = admin {
            addresses += &format!("\nadmin on {}", listener.local_addr()?);
            Admin::start(listener, &gateway.server, logs.dropped.clone())?;
        }
        crate::print_line(addresses)?;
        gateway.server.run(listener, stop).await?;
        Ok(ExitCode::SUCCESS)
    })
}

fn bind(address: SocketAddr) -> Result<TcpListener> {
    let bind = || {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        // On Windows that would let two programs have one port.
        socket.set_reuseaddr(cfg!(unix))?;
        socket.bind(address)?;
        socket.listen(BACKLOG)
    };
    bind().with_context(|| format!("cannot listen on {address}"))
}
