#ifndef interflux_internal_import_solids_cad_file_h
#define interflux_internal_import_solids_cad_file_h

#include <Message_ProgressIndicator.hxx>
#include <interflux/internal/import/solids/solid_source.h>

#include <TopoDS_Shape.hxx>

#include <functional>
#include <map>

namespace Interflux::internal
{
  /// What OpenCASCADE makes of a STEP, IGES or BREP file.
  struct CadFile
  {
    struct NamedSolid
    {
      TopoDS_Shape             shape;
      std::vector<std::string> names;
    };

    /// Throws InputError unless the file has a closed solid, or open faces if
    /// the caller @p allows_sheets.
    CadFile(const GeometryFile &file, bool allows_sheets);

    std::vector<NamedSolid>   solids;      ///< In the file's order.
    std::vector<TopoDS_Shape> open_shells; ///< The faces that enclose nothing.
    /// The names of single solids and faces, which all their placements share.
    std::map<const TopoDS_TShape *, std::string> item_names;

    std::optional<SolidSource::Unit> unit;
    /// The factor from the shapes' coordinates to the numbers in the file.
    double to_file_unit = 1;

    std::vector<std::string> warnings;
  };

  /**
   * Run @p work, which uses OpenCASCADE on a @p file. Its messages are dropped,
   * and its failures become an InputError. One thread does so at a time.
   * A damaged file can keep it busy for ever, so long steps must be given the
   * indicator, which breaks them off.
   */
  void with_open_cascade(
    const GeometryFile                                     &file,
    const std::function<void(Message_ProgressIndicator &)> &work);
} // namespace Interflux::internal

#endif
