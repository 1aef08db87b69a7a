#ifndef interflux_internal_studies_setup_scan_model_h
#define interflux_internal_studies_setup_scan_model_h

#include <interflux/internal/import/images/image_options.h>
#include <interflux/internal/scans/memory.h>
#include <interflux/internal/studies/setup/scan_problem.h>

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
    Scans::Workload workload() const;
    void            read_voxels(MPI_Comm communicator);
    void            check_probes() const;

    Scans::LargeArray<float>   samples; ///< Empty unless a formula uses `grey`.
    std::array<double, 2>      range_of_samples = {};
    Scans::ImageGrid           grid;
    std::optional<Scans::Slab> slab;
    std::optional<Scans::Microstructure> voxels;
  };
} // namespace Interflux::internal

#endif
