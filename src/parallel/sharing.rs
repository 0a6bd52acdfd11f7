//! A prefix scan whose volume does not grow with the number of members.
//!
//! Going up, teams of p neighbouring blocks of members join into one block, for each prime factor p of their number.
//! Each member of a team takes 1/p of the lines that it had, and gets every block's carries for those. At the top, each
//! member has a few lines whole. Going down, it hands back what enters each block. All the messages together hold each
//! carry less than twice.

use super::carries::{CarrySet, Fading, clear};
use super::line_comm::LineComm;
use super::message::Buffers;
use super::partition::Partition;
use super::scan_plan::prime_factors;
use crate::simd::Lanes;
use std::ops::Range;

/// One joining of blocks.
struct Team {
    size: usize,
    /// Each block has so many members.
    block: usize,
    /// This is the team's first member.
    first: usize,
    /// This rank belongs to this block of the team.
    place: usize,
    /// The team shares out this part of the list of carries.
    part: Range<usize>,
    /// For this rank's share, these leave each block if nothing enters the team. They are in the order of travel.
    leaving: CarrySet,
}

impl Team {
    /// Returns the part of the list that the member in one block takes.
    fn share(&self, place: usize, depth: usize) -> Range<usize> {
        let lines = Partition { items: self.part.len() / depth, parts: self.size }.range(place);
        self.part.start + depth * lines.start..self.part.start + depth * lines.end
    }

    /// Turns a block's place into the number of blocks that the carries of one direction cross before it, or back.
    fn in_order(&self, way: usize, place: usize) -> usize {
        if way == 0 { place } else { self.size - 1 - place }
    }

    /// Counts the points in `count` blocks from a place on.
    fn points(&self, comm: &LineComm, place: usize, count: usize) -> usize {
        comm.pieces.items_round(self.first + place * self.block, count * self.block)
    }

    /// Returns the places that this rank sends to and receives from in each round. It comes last itself.
    fn rounds(&self) -> impl Iterator<Item = [usize; 2]> + use<> {
        let Self { size, place, .. } = *self;
        (1..=size).map(move |round| [(place + round) % size, (place + size - round) % size])
    }

    /// Sends both directions in `outgoing[0]`, and receives `length` carries of each in `incoming[0]`.
    async fn swap(&self, comm: &LineComm, places: [usize; 2], length: usize, buffers: &mut Buffers) {
        if places[0] == self.place {
            return std::mem::swap(&mut buffers.outgoing[0], &mut buffers.incoming[0]);
        }
        buffers.incoming[0].resize(2 * length, Lanes::ZERO);
        comm.swap(places.map(|place| self.first + place * self.block + comm.member % self.block), buffers).await;
    }
}

pub(super) struct SharedScan {
    teams: Vec<Team>,
}

impl SharedScan {
    pub fn new(comm: &LineComm) -> Self {
        let team = |block: &mut usize, size: usize| {
            let (first, place) = (comm.member - comm.member % (*block * size), comm.member / *block % size);
            let block = std::mem::replace(block, *block * size);
            Some(Team { size, block, first, place, part: 0..0, leaving: CarrySet::default() })
        };
        Self { teams: prime_factors(comm.members()).scan(1, team).collect() }
    }

    /// Turns `carries` from those that leave this piece if nothing enters it into those that enter it.
    pub async fn run(&mut self, comm: &LineComm, fading: Fading<'_>, carries: &mut CarrySet, buffers: &mut Buffers) {
        let mut part = 0..fading.length;
        for team in &mut self.teams {
            team.part = part;
            part = team.share(team.place, fading.depth);
            go_up(team, comm, fading, carries, buffers).await;
        }
        for carries in carries.iter_mut().map(|carries| &mut carries[part.clone()]) {
            let lap = &mut buffers.outgoing[0];
            lap.clear();
            lap.extend_from_slice(carries);
            carries.fill(Lanes::ZERO);
            if comm.is_periodic {
                fading.add_all_laps(comm.points(), part.start, lap, carries);
            }
        }
        for team in self.teams.iter().rev() {
            go_down(team, comm, fading, carries, buffers).await;
        }
    }
}

/// Turns what leaves this rank's block into what leaves the team, on this rank's share.
async fn go_up(team: &mut Team, comm: &LineComm, fading: Fading<'_>, carries: &mut CarrySet, buffers: &mut Buffers) {
    let own = team.share(team.place, fading.depth);
    let length = own.len();
    clear(&mut team.leaving, team.size * length);
    for [to, from] in team.rounds() {
        buffers.outgoing[0].clear();
        carries
            .iter()
            .for_each(|carries| buffers.outgoing[0].extend_from_slice(&carries[team.share(to, fading.depth)]));
        team.swap(comm, [to, from], length, buffers).await;
        for way in 0..2 {
            let start = team.in_order(way, from) * length;
            team.leaving[way][start..][..length].copy_from_slice(&buffers.incoming[0][way * length..][..length]);
        }
    }
    for (way, carries) in carries.iter_mut().enumerate() {
        for crossed in 1..team.size {
            let points = team.points(comm, team.in_order(way, crossed), 1);
            let (entering, leaving) = team.leaving[way][(crossed - 1) * length..][..2 * length].split_at_mut(length);
            fading.add_across(points, own.start, entering, leaving);
        }
        carries[own.clone()].copy_from_slice(&team.leaving[way][(team.size - 1) * length..]);
    }
}

/// Turns what enters the team, on this rank's share, into what enters this rank's block, on the team's whole part.
async fn go_down(team: &Team, comm: &LineComm, fading: Fading<'_>, carries: &mut CarrySet, buffers: &mut Buffers) {
    let own = team.share(team.place, fading.depth);
    let length = own.len();
    for [to, from] in team.rounds() {
        let outgoing = &mut buffers.outgoing[0];
        outgoing.clear();
        for (way, entering) in carries.iter().map(|carries| &carries[own.clone()]).enumerate() {
            let crossed = team.in_order(way, to);
            if crossed == 0 {
                outgoing.extend_from_slice(entering);
                continue;
            }
            outgoing.extend_from_slice(&team.leaving[way][(crossed - 1) * length..][..length]);
            let points = team.points(comm, [0, to + 1][way], crossed);
            fading.add_across(points, own.start, entering, &mut outgoing[way * length..]);
        }
        let share = team.share(from, fading.depth);
        team.swap(comm, [to, from], share.len(), buffers).await;
        for (way, carries) in carries.iter_mut().enumerate() {
            carries[share.clone()].copy_from_slice(&buffers.incoming[0][way * share.len()..][..share.len()]);
        }
    }
}
