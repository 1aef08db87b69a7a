#ifndef interflux_internal_studies_setup_parts_h
#define interflux_internal_studies_setup_parts_h

#include <interflux/geometry/part_file.h>
#include <interflux/internal/studies/setup/case_queries.h>

#include <deal.II/base/bounding_box.h>

namespace Interflux::internal
{
  /// The parts of a case. Each file is read once, on first use. No function
  /// communicates, and all throw InputError.
  class PartFiles
  {
  public:
    /// @p given must outlive this object.
    explicit PartFiles(const Case &given)
      : given(given)
    {}

    /// The region that a part takes from its file.
    FunctionPointer<3> region(const Titled<Case::Part> &part);

    /// The box round those regions, with a quarter of its size as a margin.
    std::optional<dealii::BoundingBox<3>> extent() const;

    /// Warn of the regions that miss the @p domain, or seem to be in other
    /// units.
    void check_fit(const dealii::BoundingBox<3> &domain);

    /// The solids and faces of all files.
    std::vector<std::string> listing();

    std::vector<std::string> notes, warnings;

  private:
    struct Region
    {
      FunctionPointer<3> solid;
      double             scale;
      bool               is_scaled; ///< Whether the case gives a scale.
    };

    PartFile file_of(const Titled<Case::Part> &part);
    double   scale_of(const Titled<Case::Part> &part);

    const Case &given;
    /// By their paths, or titles for triangles, and by whether they were read
    /// for a void.
    std::map<std::pair<std::string, bool>, PartFile> files;
    std::map<std::string, Region>                    regions; ///< By title.
  };

  /// Whether two cases with plain numbers, which differ only in a definition,
  /// give their parts the same scales.
  bool have_same_parts(const Case &one, const Case &other);
} // namespace Interflux::internal

#endif
