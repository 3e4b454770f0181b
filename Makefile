# Every target installs what it needs, and says what it installs.
export PATH := $(CURDIR)/target/venv/bin:$(PATH)

.PHONY: demo build install test lint dist check-install check-platforms flash speech-pack
.PHONY: check-firmware check-esphome check-pico
.PHONY: bench-accuracy bench-wild bench-rounds bench-card bench-unusual bench-faults bench-speed

demo: build
	target/release/hearken demo

build:
	scripts/setup build
	cargo build --release --locked

install:
	scripts/setup build
	cargo install --locked --path host/cli --target-dir target

test:
	scripts/setup test
	scripts/test

lint:
	scripts/setup lint
	cargo fmt --all --check
	ruff check . && ruff format --check .
	mypy $$(git ls-files 'benches/*.py' 'trainer/*.py') host/python/hearken
	for script in $$(git grep -l '^#!/usr/bin/env python' scripts); do ruff check $$script && ruff format --check $$script && mypy $$script || exit; done
	clang-format --dry-run -Werror $$(git ls-files '*.c' '*.h' '*.cpp' '*.ino' ':!edge/ffi/include')
	npm run --silent lint
	cargo clippy --workspace --all-targets --locked -- -D warnings
	cargo check --workspace --locked --no-default-features
	RUSTDOCFLAGS='-D warnings' cargo doc --workspace --locked --no-deps

check-firmware:
	scripts/setup firmware
	scripts/firmware-ci

check-esphome:
	scripts/setup esphome
	scripts/check-esphome

# make check-pico BOOT_ROM=bootrom.ts [FLAGS='--tiny tiny.hkn --audio recording.wav']
check-pico:
	$(if $(BOOT_ROM),,$(error BOOT_ROM must name the RP2040's boot ROM, such as demo/bootrom.ts in the source of rp2040js))
	scripts/setup pico
	cargo build --quiet --workspace --all-targets --locked
	target/debug/hearken-bench-chip --hearken target/debug/hearken --only pico --boot-rom "$(BOOT_ROM)" $(FLAGS)

# make dist [TARGET=aarch64-unknown-linux-gnu]
dist:
	scripts/setup firmware
	scripts/setup dist
	scripts/dist $(TARGET)

check-install: dist
	scripts/check-dist
	scripts/check-crates

check-platforms:
	scripts/check-platforms

# make flash BOARD=pico2 MODEL=sounds.hkn
flash: build
	target/release/hearken flash "$(MODEL)" --board "$(BOARD)" --firmware

speech-pack:
	scripts/setup speech
	scripts/speech-pack

# make bench-accuracy DATA=folder [FLAGS='--preset large --seeds 0 1']
bench-accuracy: build
	scripts/setup bench
	python benches/detector/accuracy.py "$(DATA)" $(FLAGS)

# make bench-wild DATA=folder [FLAGS='--presets tiny micro --seeds 0 1']
bench-wild: build
	scripts/setup bench
	python benches/detector/wild.py "$(DATA)" $(FLAGS)

# make bench-rounds DATA=folder [FLAGS='--seeds 0 1 --no-model']
bench-rounds: build
	scripts/setup bench
	python benches/detector/rounds.py "$(DATA)" $(FLAGS)

# make bench-card DATA=wild [FLAGS='--hours 10']
bench-card: build
	scripts/setup bench
	python benches/detector/large_card.py "$(DATA)" $(FLAGS)

# make bench-unusual [JOBS='one-class rare-class']
bench-unusual: build
	scripts/setup bench
	python benches/detector/unusual.py $(or $(JOBS),quick-notes)

# make bench-faults MODEL=office.hkn CLIPS=office/test.tsv [FLAGS='--count 30']
bench-faults: build
	scripts/setup bench
	python benches/detector/recording_faults.py "$(MODEL)" "$(CLIPS)" $(FLAGS)

# make bench-speed [FLAGS='detection formats']
bench-speed: build
	scripts/setup bench
	pip install -q -r benches/detector/requirements.txt
	python benches/detector/speed.py $(FLAGS)
