use embedded_hal_mock::eh1::{digital, serial};
use embedded_hal_nb::nb;
use embedded_hal_nb::serial::ErrorKind;
use hearken_core::{ClassId, Event, Phase, Score};
use hearken_edge::{ClassPins, SerialLine};

use crate::model;

fn event(phase: Phase, class: u16) -> Event {
    Event::new(phase, ClassId(class), 16_008, 315_360_000 * 16_000, Score::from_per_mille(75))
}

#[test]
fn a_pin_is_high_while_its_class_sounds() {
    use digital::State::{High, Low};
    let mut mocks = [&[Low][..], &[Low, High, Low]].map(|states| {
        digital::Mock::new(&states.iter().map(|&it| digital::Transaction::set(it)).collect::<Vec<_>>())
    });
    let mut pins = ClassPins::new(mocks.clone()).unwrap();
    for (phase, class) in [(Phase::Started, 1), (Phase::Started, 2), (Phase::Ended, 1)] {
        pins.signal(&event(phase, class)).unwrap();
    }
    mocks.iter_mut().for_each(digital::Mock::done);
}

#[test]
fn a_line_waits_for_a_busy_port_and_reports_a_broken_one() {
    let line = format!("ended\t1.001\t315360000.000\t0.075\t{}\r\n", model().class_name(ClassId(0)).unwrap());
    let mut mock = serial::Mock::new(&[
        serial::Transaction::write_error(b'e', nb::Error::WouldBlock),
        serial::Transaction::write_many(line),
        serial::Transaction::write_error(b's', nb::Error::Other(ErrorKind::Overrun)),
    ]);
    let mut port = SerialLine::new(mock.clone());
    assert_eq!(port.signal(&model(), &event(Phase::Ended, 0)), Ok(()));
    assert_eq!(port.signal(&model(), &event(Phase::Started, 0)), Err(ErrorKind::Overrun));
    mock.done();
}
