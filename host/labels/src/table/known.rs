//! The names that people and tools give to columns and tiers, as [`key`](super::names::key) makes them. Within a
//! list, an earlier name wins.

pub(super) const FILE: &[&str] = &[
    "beginpath", "filepath", "fullpath", "relativepath", "audiopath", "filename", "file", "path", "beginfile",
    "audiofilename", "audiofile", "soundfile", "soundfiles", "wavfile", "fname", "infile", "filenames",
    "files", "recording", "recordingname", "audio", "clip", "clipname", "wav", "datei", "dateiname",
    "fichier", "archivo", "audiofilepath", "slicefilename", "ytid", "youtubeid", "segmentid", "rowlabels",
    "zeilenbeschriftungen", "étiquettesdelignes", "etiquetasdefila",
];
/// These mean a file only where nothing better does.
pub(super) const FILE_ID: &[&str] = &["recordingid", "fileid", "clipid", "itemid", "name", "id"];
pub(super) const LABEL: &[&str] = &[
    "eventlabels", "eventlabel", "labels", "label", "primarylabel", "positivelabels", "tags", "tag",
    "classes", "classname", "class", "annotation", "annotations", "manualid", "speciesmanualid", "commonname",
    "comname", "autoid", "speciesautoid", "sppaccp", "top1match", "species", "speciesname", "scientificname",
    "speciescode", "art", "espèce", "especie", "category", "categories", "event", "events", "sound", "sounds",
    "soundtype", "calltype", "type",
];
/// Those of [`LABEL`] that as often stand over something else.
pub(super) const LOOSE_LABEL: &[&str] = &[
    "category", "categories", "event", "events", "sound", "sounds", "soundtype", "calltype", "type",
];
pub(super) const ONSET: &[&str] = &[
    "onset", "begintime", "starttime", "start", "begin", "onsettime", "tmin", "from", "tstart", "windowstart",
    "startoffset", "eventstart", "xmin", "mint", "timestart", "timebegin", "tbegin", "eventstarttime",
    "segmentstart", "anfang", "beginn", "début", "inicio",
];
pub(super) const OFFSET: &[&str] = &[
    "offset", "endtime", "end", "stop", "finish", "stoptime", "offsettime", "tmax", "to", "tend", "windowend",
    "endoffset", "eventend", "xmax", "maxt", "timeend", "timestop", "tstop", "eventendtime", "segmentend",
    "ende", "fin",
];
pub(super) const DURATION: &[&str] = &[
    "deltatime", "duration", "length", "dur", "len", "dauer", "durée", "duración",
];
/// Label columns that a person fills in while reviewing, so that an empty cell means "not reviewed".
pub(super) const MANUAL: &[&str] = &["manualid", "speciesmanualid"];
pub(super) const CHANNEL: &[&str] = &["channel", "chan", "channelnumber", "kanal", "canal"];
pub(super) const FOLDER: &[&str] = &["folder", "subfolder", "directory", "dir", "foldername"];
pub(super) const CONFIDENCE: &[&str] = &[
    "confidence", "conf", "confidencescore", "detprob", "detectionprob", "probability", "prob", "score",
    "classprob", "predictedprob", "logit", "logits",
];
pub(super) const VERDICT: &[&str] = &["verdict", "correct", "iscorrect"];
pub(super) const PRESENCE: &[&str] = &["present", "presence", "detected"];
/// Among columns of classes, these mark a clip that holds none of them.
pub(super) const NO_CLASS: &[&str] = &["empty", "nothing", "negative", "nosound", "nobird", "nobirds"];
/// What spreadsheets call a row or a column that sums up the others.
pub(super) const TOTAL: &[&str] = &[
    "total", "totals", "totale", "totaal", "eindtotaal", "subtotal", "grandtotal", "sum", "count", "mean",
    "average", "all", "summe", "gesamt", "gesamtergebnis", "somme",
];
pub(super) const NOTES: &[&str] = &["note", "notes", "comment", "comments", "remarks"];
/// Tiers of these names may hold sentences too short to tell from names.
pub(super) const PROSE: &[&str] = &[
    "description", "desc", "transcription", "transcript", "translation", "gloss", "utterance", "utterances",
];
/// Columns that hold neither labels nor classes.
pub(super) const ASIDE: &[&str] = &[
    "selection", "view", "channel", "date", "time", "site", "location", "observer", "recorder", "author",
    "license", "licence", "url", "fold", "split", "index", "no", "row", "unnamed0", "duration", "length",
    "confidence", "score", "id", "endfile", "endpath", "begindate", "beginclocktime", "endclocktime",
    "begindatetime", "checked", "verified", "folder", "indir", "outdir", "annotationid", "annotator",
    "createdat", "updatedat", "leadtime", "selec", "dataset", "datasetid", "subset", "idx", "quality",
    "rating",
];
/// Over numbers, a name with one of these words is a measurement, and not a class.
pub(super) const MEASURE: &[&str] = &[
    "hz", "khz", "db", "dbfs", "f", "freq", "frequency", "bandwidth", "power", "amplitude", "energy",
    "entropy", "snr", "rms", "peak", "gain", "year", "month", "day", "hour", "week", "temp", "temperature",
    "lat", "latitude", "lon", "long", "longitude", "elevation", "altitude", "distance", "quality", "rating",
    "pitch", "f0",
];
