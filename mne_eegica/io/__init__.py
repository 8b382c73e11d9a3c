"""Reading and writing files."""

from ._amica import AMICAFolder, read_amica, write_amica
from ._atomic import atomic_path as atomic_path
from ._atomic import scratch_folder as scratch_folder
from ._bids_dataset import check_bids_root as check_bids_root
from ._bids_dataset import write_bids_description as write_bids_description
from ._bids_dataset import write_bids_shared as write_bids_shared
from ._bids_files import read_json as read_json
from ._bids_paths import BIDSPlace as BIDSPlace
from ._bids_paths import bids_place as bids_place
from ._bids_paths import carried_files as carried_files
from ._bids_paths import is_set_aside as is_set_aside
from ._bids_paths import real_folder as real_folder
from ._bids_paths import sidecar_files as sidecar_files
from ._bids_positions import describe_head as describe_head
from ._bids_write import bids_stem as bids_stem
from ._bids_write import check_bids as check_bids
from ._bids_write import write_bids as write_bids
from ._edf import edf_factors as edf_factors
from ._edf import edf_size as edf_size
from ._edf import open_edf_unloaded as open_edf_unloaded
from ._egi_header import read_header as read_header
from ._egi_read import read_egi
from ._egi_write import whole_rate as whole_rate
from ._egi_write import write_egi
from ._events import drop_unstorable_date as drop_unstorable_date
from ._export import check_export as check_export
from ._export import export_recording as export_recording
from ._formats import is_epoched_set as is_epoched_set
from ._formats import is_recording as is_recording
from ._formats import open_file as open_file
from ._positions import load_montage as load_montage
from ._positions import set_positions as set_positions
from ._recording import read_recording
from ._recording import read_with_notes as read_with_notes
from ._template import match_template as match_template
from ._template import read_template
from ._text import decode as decode
from ._text import delimiter_of as delimiter_of
from ._text import format_table as format_table
from ._text import is_number as is_number
from ._text import read_table as read_table
from ._text import tsv_bytes as tsv_bytes
from ._text import write_csv as write_csv
from ._text import write_tsv as write_tsv

__all__ = [
    "AMICAFolder",
    "read_amica",
    "read_egi",
    "read_recording",
    "read_template",
    "write_amica",
    "write_egi",
]
