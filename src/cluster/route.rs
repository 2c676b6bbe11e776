//! Timely's exchange, with the words translated wherever it leaves the process.

use std::rc::Rc;

use timely::ExchangeData;
use timely::communication::{Pull, Push};
use timely::container::CapacityContainerBuilder;
use timely::dataflow::channels::Message;
use timely::dataflow::channels::pact::ParallelizationContract;
use timely::dataflow::channels::pushers::Exchange;
use timely::dataflow::channels::pushers::exchange::DrainContainerDistributor;
use timely::logging::TimelyLogger;
use timely::progress::Timestamp;
use timely::worker::Worker;

use super::Translator;
use crate::store::Rows;
use crate::term::Word;

/// Something that holds words.
pub trait Cargo {
    fn replace_words(&mut self, replace: &mut impl FnMut(Word) -> Word);
}

impl Cargo for Rows {
    fn replace_words(&mut self, replace: &mut impl FnMut(Word) -> Word) {
        self.words_mut().iter_mut().for_each(|word| *word = replace(*word));
    }
}

impl Cargo for () {
    fn replace_words(&mut self, _: &mut impl FnMut(Word) -> Word) {}
}

impl<A: Cargo, B: Cargo> Cargo for (A, B) {
    fn replace_words(&mut self, replace: &mut impl FnMut(Word) -> Word) {
        self.0.replace_words(replace);
        self.1.replace_words(replace);
    }
}

/// An update, with its time and count.
impl<D: Cargo, T, R> Cargo for (D, T, R) {
    fn replace_words(&mut self, replace: &mut impl FnMut(Word) -> Word) {
        self.0.replace_words(replace);
    }
}

/// Sends each item to the worker that `destination` gives, modulo their number. With a translator, that must
/// depend on what the words mean and not on the words.
pub struct Route<F> {
    pub destination: F,
    pub translator: Option<Rc<Translator>>,
}

pub struct Departure<M> {
    channel: Box<dyn Push<M>>,
    from: usize,
    to: usize,
    translator: Option<Rc<Translator>>,
}

pub struct Arrival<M> {
    channel: Box<dyn Pull<M>>,
    translator: Option<Rc<Translator>>,
}

impl<T: Timestamp, D: Cargo + ExchangeData, F: FnMut(&D) -> u64 + 'static> ParallelizationContract<T, Vec<D>>
    for Route<F>
where
    D: Clone,
{
    type Pusher = Exchange<
        T,
        Departure<Message<T, Vec<D>>>,
        DrainContainerDistributor<CapacityContainerBuilder<Vec<D>>, F>,
    >;
    type Puller = Arrival<Message<T, Vec<D>>>;

    fn connect(
        self,
        worker: &Worker,
        identifier: usize,
        address: Rc<[usize]>,
        _: Option<TimelyLogger>,
    ) -> (Self::Pusher, Self::Puller) {
        let (Route { destination, translator }, from) = (self, worker.index());
        let (senders, channel) = worker.allocate(identifier, address);
        let departure = |(to, channel)| Departure { channel, from, to, translator: translator.clone() };
        let departures = senders.into_iter().enumerate().map(departure).collect();
        let distributor = DrainContainerDistributor::new(destination, worker.peers());
        (Exchange::new(departures, distributor), Arrival { channel, translator })
    }
}

impl<T, D: Cargo> Push<Message<T, Vec<D>>> for Departure<Message<T, Vec<D>>> {
    fn push(&mut self, message: &mut Option<Message<T, Vec<D>>>) {
        if let (Some(message), Some(translator)) = (&mut *message, &self.translator) {
            message.from = self.from;
            translator.encode(self.to, &mut message.data);
        }
        self.channel.push(message);
    }
}

impl<T, D: Cargo> Pull<Message<T, Vec<D>>> for Arrival<Message<T, Vec<D>>> {
    fn pull(&mut self) -> &mut Option<Message<T, Vec<D>>> {
        let pulled = self.channel.pull();
        if let (Some(message), Some(translator)) = (&mut *pulled, &self.translator) {
            translator.decode(message.from, &mut message.data);
        }
        pulled
    }
}
