#ifndef interflux_internal_studies_setup_scan_model_h
#define interflux_internal_studies_setup_scan_model_h

#include <interflux/internal/import/images/image_options.h>
#include <interflux/internal/studies/scan_study.h>
#include <interflux/internal/studies/setup/boundaries.h>

namespace Interflux::internal
{
  /// A case in the form that ScanStudy takes.
  class ScanModel
  {
  public:
    /**
     * Read the problem, and then the image. Only the first rank reads that, and
     * sends each rank its layers. Collective; throws InputError on all ranks.
     */
    ScanModel(Case whole_case, MPI_Comm communicator);

    const Scans::Microstructure &microstructure() const
    {
      return *voxels;
    }

    /// Warnings about conditions and contacts that a run has not met.
    std::vector<std::string> unused_input(const Summary &summary) const;

    const Case  given;      ///< All its numbers are plain.
    Settings    settings;   ///< How to solve.
    ScanProblem problem;    ///< What to solve.
    Boundaries  boundaries; ///< The names of the image's faces.

    std::vector<std::string> notes;    ///< About what was read and chosen.
    std::vector<std::string> warnings; ///< About what may spoil the result.

  private:
    template <int dim>
    void read_laws();
    void read_voxels(MPI_Comm communicator);
    void check_probes() const;

    /// Tells the source of a material, by its place in the problem, what its
    /// power is spread over.
    std::function<void(unsigned int, double)> set_volume;
    Scans::ImageGrid                          grid;
    std::optional<Scans::Slab>                slab;
    std::optional<Scans::Microstructure>      voxels;
  };
} // namespace Interflux::internal

#endif
