//! Finds an internal step that may be taken alone.
//!
//! A step is *confluent* if it is hidden, has one outcome, and commutes with all that can happen in its
//! instant while it is pending. Steps of other rebecs only add to its queue, so the danger lies in the servers
//! of its own rebec that do not commute with it, and in priorities. Giving confluent steps precedence
//! preserves branching bisimilarity, provided that they alone form no cycle.

use std::sync::OnceLock;

use fixedbitset::FixedBitSet;
use retwin_model::ir::{ProcId, RebecId};

use retwin_rdg::flow::{Effects, Flow, InstantGraph};

use crate::rebec::{Actor, Local, Network, RawLabel, SlotId, Step};
use crate::run::Stop;
use crate::search::{Enabled, Precedence};

pub(crate) struct Pruner {
    instant: InstantGraph,
    /// The rebecs whose variables are read. Any step of theirs may show.
    watched: Vec<RebecId>,
    /// By rebec.
    first_sites: Vec<usize>,
    /// By class and procedure.
    effects: Vec<Vec<Effects>>,
    /// The sites that could run for ever without time passing.
    cyclic: FixedBitSet,
    /// The sites that have a priority, or lead to one within an instant.
    ranked: FixedBitSet,
    /// By site: the sites that lead, within an instant, to a server that does not commute with it.
    threats: Vec<OnceLock<FixedBitSet>>,
}

impl Pruner {
    pub(crate) fn new(flow: &Flow<'_>, watched: &[RebecId]) -> Self {
        let instant =
            InstantGraph::new(flow, |activation| !flow.takes_time(activation.sender, activation.send));
        let mut cyclic = instant.cyclic();
        let mut with_priority = Vec::new();
        for (id, rebec) in flow.program.rebecs() {
            let graph = flow.class_of(id);
            let may_spin = graph.repeatable_delays.iter().any(|&delay| !flow.takes_time(id, delay));
            for (procedure, declaration) in graph.class.procedures() {
                if may_spin {
                    cyclic.insert(flow.site(id, procedure));
                }
                if rebec.priority.is_some() || declaration.priority.is_some() {
                    with_priority.push(flow.site(id, procedure));
                }
            }
        }
        Self {
            first_sites: flow.program.rebecs().map(|(id, _)| flow.site(id, ProcId::new(0))).collect(),
            effects: flow.classes.iter().map(|class| class.effects()).collect(),
            watched: watched.to_vec(),
            cyclic,
            ranked: instant.ancestors(with_priority.into_iter()),
            threats: (0..flow.site_count()).map(|_| OnceLock::new()).collect(),
            instant,
        }
    }

    fn site(&self, rebec: RebecId, procedure: ProcId) -> usize {
        self.first_sites[rebec.index()] + procedure.index()
    }

    fn threats(&self, network: &Network, actor: &Actor, server: ProcId) -> &FixedBitSet {
        self.threats[self.site(actor.id, server)].get_or_init(|| {
            let effects = &self.effects[network.program().rebec(actor.id).class.index()];
            let rivals = actor
                .class
                .servers()
                .filter(|(other, _)| !effects[server.index()].commutes_with(&effects[other.index()]));
            network.meter().hold(self.threats.len() / 8);
            self.instant.ancestors(rivals.map(|(other, _)| self.site(actor.id, other)))
        })
    }

    /// The procedure that a suspended rebec is in.
    fn suspended_in(network: &Network, actor: &Actor, local: &Local) -> Option<ProcId> {
        let served = local.suspension.as_ref()?.served;
        served.map(|message| actor.payload(message).server).or(network.program().rebec(actor.id).constructor)
    }
}

impl Precedence for Pruner {
    fn sole_step<'n>(
        &self,
        network: &'n Network,
        enabled: &[Enabled],
        due: &mut Vec<usize>,
    ) -> Result<Option<(SlotId, &'n Step)>, Stop> {
        due.clear();
        for &Enabled { slot, local, .. } in enabled {
            let actor = network.actor(slot);
            let local = actor.local(local);
            let arrived = local
                .queue
                .iter()
                .take_while(|message| message.arrival <= 0)
                .map(|message| actor.payload(*message).server);
            due.extend(
                arrived
                    .chain(Self::suspended_in(network, actor, local))
                    .map(|procedure| self.site(actor.id, procedure)),
            );
        }
        if due.iter().any(|&site| self.ranked.contains(site)) {
            return Ok(None);
        }
        for &Enabled { slot, local, .. } in enabled {
            let actor = network.actor(slot);
            if self.watched.contains(&actor.id) {
                continue;
            }
            for step in network
                .steps(actor, local)?
                .iter()
                .filter(|step| step.is_deterministic && step.label == RawLabel::INTERNAL)
            {
                let taken = step.taken.map(|payload| actor.payloads.key(payload.index()).server);
                let Some(procedure) =
                    taken.or_else(|| Self::suspended_in(network, actor, actor.local(local)))
                else {
                    continue;
                };
                let own = self.site(actor.id, procedure);
                // Nothing else can happen in a rebec before it resumes.
                let is_unthreatened = || {
                    taken.is_none_or(|server| {
                        let threats = self.threats(network, actor, server);
                        due.iter()
                            .filter(|&&site| threats.contains(site))
                            .nth(usize::from(threats.contains(own)))
                            .is_none()
                    })
                };
                if !self.cyclic.contains(own) && is_unthreatened() {
                    return Ok(Some((slot, step)));
                }
            }
        }
        Ok(None)
    }
}
