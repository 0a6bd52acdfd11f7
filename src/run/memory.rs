//! Refuses a case that cannot fit, before anything is allocated.

use crate::equations::Problem;
use crate::error::{Error, Result};
use crate::parallel::Communicator;
use crate::simulation::memory_needed;
use crate::text::bytes;
use std::path::Path;

/// Returns the bytes that every rank has to spare. Every rank must call this.
pub(super) fn check(problem: &Problem) -> Result<f64> {
    let (world, case, own) = (problem.world(), &problem.case, memory_needed(problem));
    let limits = [(world.node_total(own), "on this machine", machine_limit()), (own, "a rank", rank_limit())];
    let refusal = limits.into_iter().find_map(|(needed, place, limit)| {
        let cells: Vec<String> = case.grid.axes().iter().map(|axis| axis.cells.to_string()).collect();
        limit.filter(|&limit| needed > limit).map(|limit| {
            Error::bad_input(format!(
                "domain.cells = [{}]: the case needs {} of memory {place}, and {} is available\n\
                 help: use fewer cells, or spread the ranks over more machines",
                cells.join(", "),
                bytes(needed),
                bytes(limit.max(0.0))
            ))
        })
    });
    world.agree(refusal.map_or(Ok(()), Err))?;
    let sharers = [world.node_total(1.0), 1.0, 1.0];
    let lacks = limits.iter().zip(sharers).filter_map(|((needed, _, limit), ranks)| Some((needed - (*limit)?) / ranks));
    let mut lack = [lacks.fold(f64::NEG_INFINITY, f64::max)];
    world.all_reduce_max(&mut lack);
    Ok(-lack[0])
}

/// Returns the bytes that each rank can take if all take as much. Every rank must call this.
pub(super) fn available_to_a_rank(world: &Communicator) -> f64 {
    let neighbours = world.node_total(1.0);
    machine_limit().map(|limit| limit / neighbours).into_iter().chain(rank_limit()).fold(f64::INFINITY, f64::min)
}

fn rank_limit() -> Option<f64> {
    let in_use = kibibytes("/proc/self/status", "VmSize:").unwrap_or(0.0);
    let addresses = process_limit(libc::RLIMIT_AS).map(|limit| limit - in_use);
    addresses.into_iter().chain(process_limit(libc::RLIMIT_DATA)).reduce(f64::min)
}

/// Returns the most memory that this process has had in use.
pub(super) fn peak() -> f64 {
    kibibytes("/proc/self/status", "VmHWM:").unwrap_or(0.0)
}

/// Returns the free memory, or the limit of a container or a batch job if that is lower.
fn machine_limit() -> Option<f64> {
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let of_groups =
        groups.lines().filter_map(|line| line.split_once(':')?.1.split_once(':')).flat_map(|(controllers, path)| {
            let (root, file) =
                if controllers.is_empty() { ("", "memory.max") } else { (controllers, "memory.limit_in_bytes") };
            Path::new(path).ancestors().filter_map(move |group| {
                std::fs::read_to_string(format!("/sys/fs/cgroup/{root}{}/{file}", group.display()))
                    .ok()?
                    .trim()
                    .parse::<f64>()
                    .ok()
            })
        });
    of_groups.chain(kibibytes("/proc/meminfo", "MemAvailable:")).reduce(f64::min)
}

fn process_limit(resource: impl TryInto<u32>) -> Option<f64> {
    let (mut limit, resource) = (libc::rlimit { rlim_cur: 0, rlim_max: 0 }, resource.try_into().ok()?);
    // SAFETY: fills in one `rlimit`, or fails.
    let is_known = unsafe { libc::getrlimit(resource as _, &raw mut limit) } == 0;
    (is_known && limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur as f64)
}

/// Returns the bytes in a line such as "MemAvailable: 123 kB".
fn kibibytes(file: &str, label: &str) -> Option<f64> {
    let text = std::fs::read_to_string(file).ok()?;
    Some(
        1024.0
            * text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse::<f64>().ok()?,
    )
}
