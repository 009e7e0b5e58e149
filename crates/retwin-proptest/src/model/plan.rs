//! The shape of a model: its features, classes, servers and rebecs.

use super::{Feature, Genome, Models};
use crate::gene::{Dice, Gene};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Owner {
    Constructor,
    Server(usize),
    /// `int f(int x)`, which neither sends nor delays.
    Function,
    /// `void g()`, which may do both.
    Routine,
}

pub(super) struct Server {
    pub(super) name: String,
    pub(super) integers: usize,
    pub(super) takes_rebec: bool,
    /// Whether it takes a string and a character.
    pub(super) takes_text: bool,
    pub(super) priority: Option<usize>,
}

pub(super) struct Plan<'g> {
    pub(super) genome: &'g Genome,
    features: Vec<Feature>,
    pub(super) priority_kind: &'static str,
    /// The class of each rebec. Every class has one.
    pub(super) rebecs: Vec<usize>,
    pub(super) classes: usize,
    /// All classes have the same servers. The first `tokens` of them take token messages.
    pub(super) servers: Vec<Server>,
    pub(super) tokens: usize,
    pub(super) is_unbounded: bool,
    pub(super) is_core: bool,
    /// These follow `rebecs`, and are copies of the last of those.
    pub(super) replicas: usize,
}

impl<'g> Plan<'g> {
    pub(super) fn new(genome: &'g Genome, options: &Models) -> Self {
        let allowed = &options.features;
        let mut dice = Dice::new(&genome.header);
        // With few features at a time, each gets more of the statements.
        let rarity = 2 + dice.below(4);
        let is_narrow = allowed.len() <= 4;
        let odds = |feature: Feature| {
            if matches!(feature, Feature::Clocks | Feature::InitialServers) { 2 * rarity } else { rarity }
        };
        let features = Feature::ALL
            .iter()
            .copied()
            .filter(|&feature| {
                (if is_narrow { dice.below(5) > 0 } else { dice.one_in(odds(feature)) })
                    && allowed.contains(&feature)
                    && !(options.is_core
                        && matches!(feature, Feature::Delays | Feature::Priorities | Feature::Clocks))
            })
            .collect();
        let classes = genome.classes.len().min(genome.rebecs.len());
        let rebecs = genome
            .rebecs
            .iter()
            .enumerate()
            .map(|(i, gene)| if i < classes { i } else { Dice::new(gene).below(classes) });
        let priority_kind = if dice.one_in(2) { "globalPriority" } else { "priority" };
        let tokens = 1 + dice.below((genome.servers.len() - 1).min(3));
        let mut plan = Self {
            genome,
            features,
            priority_kind,
            rebecs: rebecs.collect(),
            classes,
            servers: Vec::new(),
            tokens,
            is_unbounded: options.is_unbounded && !options.is_core,
            is_core: options.is_core,
            replicas: options.replicas,
        };
        plan.servers = genome.servers.iter().enumerate().map(|(i, gene)| plan.server(i, gene)).collect();
        let arity = |server: &Server| {
            server.integers + usize::from(server.takes_rebec) + 2 * usize::from(server.takes_text)
        };
        let overloads = plan.has(Feature::Overloading);
        for pair in
            plan.servers.chunks_exact_mut(2).filter(|pair| overloads && arity(&pair[0]) != arity(&pair[1]))
        {
            pair[1].name = pair[0].name.clone();
        }
        plan
    }

    fn server(&self, index: usize, gene: &Gene) -> Server {
        let mut dice = Dice::new(gene);
        Server {
            name: if index < self.tokens {
                format!("tick{index}")
            } else {
                format!("note{}", index - self.tokens)
            },
            integers: dice.weighted(&[(0, 4), (1, 3), (2, 1)]),
            takes_rebec: dice.one_in(3) && self.has(Feature::RebecValues),
            priority: self.priority(&mut dice, 3),
            takes_text: dice.one_in(2) && self.has(Feature::Strings),
        }
    }

    pub(super) fn priority(&self, dice: &mut Dice<'_>, odds: usize) -> Option<usize> {
        let is_set = dice.below(4) >= 4 - odds;
        let level = 1 + dice.below(3);
        (is_set && self.has(Feature::Priorities)).then_some(level)
    }

    pub(super) fn has(&self, feature: Feature) -> bool {
        self.features.contains(&feature)
    }

    /// `weight` if the feature is on.
    pub(super) fn weight(&self, feature: Feature, weight: usize) -> usize {
        if self.has(feature) { weight } else { 0 }
    }

    /// Whether some classes start with `msgsrv initial` and others with a constructor.
    pub(super) fn mixes_starts(&self) -> bool {
        self.has(Feature::InitialServers) && self.classes > 1 && self.genome.header[22] >= 100
    }

    pub(super) fn starts_with_initial(&self, class: usize) -> bool {
        let is_chosen = class % 2 == usize::from(!self.genome.header[22].is_multiple_of(4));
        self.has(Feature::InitialServers) && (is_chosen || !self.mixes_starts())
    }

    /// The class that declares the variables of `class`.
    pub(super) fn base(&self, class: usize) -> usize {
        if class == 1 && self.has(Feature::Inheritance) { 0 } else { class }
    }

    /// The classes of the known rebecs `left` and `right`.
    pub(super) fn known_classes(&self, class: usize) -> [usize; 2] {
        let mut dice = Dice::new(&self.genome.classes[self.base(class)]);
        [(); 2].map(|()| self.classes - 1 - dice.below(self.classes))
    }

    /// The genes of the statements of one procedure, without the bytes that placed them there.
    pub(super) fn statements(&self, class: usize, owner: Owner) -> Vec<&'g [u8]> {
        let servers = (0..self.servers.len())
            .map(|i| (Owner::Server(i), if i < self.tokens { 12 / self.tokens } else { 3 }));
        let methods =
            [Owner::Function, Owner::Routine].map(|method| (method, self.weight(Feature::Methods, 3)));
        let owners: Vec<_> = servers.chain([(Owner::Constructor, 2)]).chain(methods).collect();
        let belongs = |gene: &&Gene| {
            // The first class gets the most, so that some procedures are long.
            let home = Dice::new(&gene[..3]).below(self.classes + 1).saturating_sub(1);
            home == class && Dice::new(&gene[1..4]).weighted(&owners) == owner
        };
        self.genome.statements.iter().filter(belongs).map(|gene| &gene[2..]).collect()
    }
}
