#ifndef interflux_internal_application_read_parts_h
#define interflux_internal_application_read_parts_h

#include <interflux/geometry/part_file.h>
#include <interflux/internal/application/parameters.h>

#include <deal.II/base/bounding_box.h>

namespace Interflux::internal
{
  /// Declare the keys beside `File` that say how to take a part from it.
  void declare_part_options(Declarer &declare);

  /// The subsections whose `File` is a part, which is any file but an image.
  std::vector<std::string> sections_with_parts(const Parameters &parameters);

  /// The parts that the parameters name. Each file is read once, on first use.
  /// No function communicates, and all throw InputError.
  class PartFiles
  {
  public:
    explicit PartFiles(const Parameters &parameters)
      : parameters(parameters)
    {}

    /// The region that a subsection takes from its file.
    FunctionPointer<3> region(const std::string &section);

    /// The box round those regions, with a quarter of its size as a margin.
    std::optional<dealii::BoundingBox<3>> extent() const;

    /// Warn of the regions that miss the @p domain, or seem to be in other
    /// units.
    void check_fit(const dealii::BoundingBox<3> &domain);

    /// The solids and faces of all files.
    std::vector<std::string> listing();

    std::vector<std::string> notes, warnings;

  private:
    const PartFile &file_of(const std::string &section);
    double          scale_of(const std::string &section);

    const Parameters                         &parameters;
    std::map<std::string, PartFile>           files;   ///< By path.
    std::map<std::string, FunctionPointer<3>> regions; ///< By subsection.
  };
} // namespace Interflux::internal

#endif
