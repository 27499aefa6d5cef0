!> The entry points that Python calls through ctypes. A row in NumPy is a column here.
module offtrend_c_interface
   use, intrinsic :: iso_c_binding, only: c_double, c_int64_t
   use offtrend_chain, only: fill_emissions, smooth_chain
   use offtrend_charts, only: run_chart, simulate_peaks
   use offtrend_scan, only: scan_centre, scan_replicates
   implicit none(type, external)
   private
   public :: c_run_charts, c_simulate_peaks, c_smooth_chains, c_scan_centres, c_scan_replicates

contains

   subroutine c_run_charts(n_areas, n_periods, counts, rates, ratio, memory, charts) &
      bind(C, name="run_charts")
      integer(c_int64_t), value, intent(in) :: n_areas, n_periods
      real(c_double), intent(in) :: counts(n_periods, n_areas), rates(n_periods, n_areas)
      real(c_double), value, intent(in) :: ratio, memory
      real(c_double), intent(out) :: charts(n_periods, n_areas)
      integer(c_int64_t) :: area

      do area = 1, n_areas
         call run_chart(counts(:, area), rates(:, area), ratio, memory, charts(:, area))
      end do
   end subroutine c_run_charts

   subroutine c_simulate_peaks(n_periods, n_ratios, n_series, rates, ratios, memory, refit, &
                               seed, peaks) bind(C, name="simulate_peaks")
      integer(c_int64_t), value, intent(in) :: n_periods, n_ratios, n_series, refit, seed
      real(c_double), intent(in) :: rates(n_periods), ratios(n_ratios)
      real(c_double), value, intent(in) :: memory
      real(c_double), intent(out) :: peaks(n_series)

      call simulate_peaks(rates, ratios, memory, refit /= 0, seed, peaks)
   end subroutine c_simulate_peaks

   !> Smooth the chosen `areas`, which are numbered from 0, as are the classes of drift.
   subroutine c_smooth_chains(n_chosen, n_areas, n_periods, n_states, most_levels, n_classes, &
                              most_drifts, areas, least, most, mean, noise, first_level, step, &
                              n_levels, level_prior, &
                              drift_class, n_drifts, drift_start, drift_moves, &
                              sizes, variances, wander, redraw, keep, backward, &
                              log_evidence, level_posterior, drift_mean, background_mean, &
                              occupied, redrawn) bind(C, name="smooth_chains")
      integer(c_int64_t), value, intent(in) :: n_chosen, n_areas, n_periods, n_states
      integer(c_int64_t), value, intent(in) :: most_levels, n_classes, most_drifts, backward
      integer(c_int64_t), intent(in) :: areas(n_chosen), n_levels(n_areas), drift_class(n_areas)
      integer(c_int64_t), intent(in) :: n_drifts(n_classes)
      real(c_double), intent(in), dimension(n_periods, n_areas) :: least, most, mean, noise, keep
      real(c_double), intent(in) :: first_level(n_areas), step(n_areas)
      real(c_double), intent(in) :: level_prior(most_levels, n_areas)
      real(c_double), intent(in) :: drift_start(most_drifts, n_classes)
      real(c_double), intent(in) :: drift_moves(most_drifts, most_drifts, n_classes)
      real(c_double), intent(in) :: sizes(n_states), variances(n_states)
      real(c_double), intent(in) :: wander(n_states, n_states), redraw(n_states, n_periods, n_areas)
      real(c_double), intent(inout) :: log_evidence(n_areas), level_posterior(most_levels, n_areas)
      real(c_double), intent(inout), dimension(n_periods, n_areas) :: drift_mean, background_mean
      real(c_double), intent(inout), dimension(n_states, n_periods, n_areas) :: occupied, redrawn
      integer(c_int64_t) :: chosen, area, group

      do chosen = 1, n_chosen
         area = areas(chosen) + 1
         group = drift_class(area) + 1
         call smooth_area(int(n_levels(area)), int(n_drifts(group)))
      end do

   contains

      subroutine smooth_area(levels, drifts)
         integer, intent(in) :: levels, drifts
         real(c_double) :: background(levels + drifts - 1), offset
         real(c_double) :: emission(levels + drifts - 1, n_states, n_periods)
         integer :: point

         do point = 1, size(background)
            background(point) = first_level(area) + step(area)*(point - 1 - drifts/2)
         end do
         call fill_emissions(least(:, area), most(:, area), mean(:, area), noise(:, area), &
                             background, sizes, variances, emission, offset)
         call smooth_chain(emission, background, level_prior(:levels, area), &
                           drift_start(:drifts, group), drift_moves(:drifts, :drifts, group), &
                           wander, redraw(:, :, area), keep(:, area), backward /= 0, &
                           log_evidence(area), level_posterior(:levels, area), &
                           drift_mean(:, area), background_mean(:, area), &
                           occupied(:, :, area), redrawn(:, :, area))
         log_evidence(area) = log_evidence(area) + offset
      end subroutine smooth_area

   end subroutine c_smooth_chains

   subroutine c_scan_centres(n_areas, n_periods, cases, baseline, width, nearest, longest, signs, &
                             best, cylinders) bind(C, name="scan_centres")
      integer(c_int64_t), value, intent(in) :: n_areas, n_periods, width, longest
      real(c_double), intent(in), dimension(0:n_periods, n_areas) :: cases, baseline
      integer(c_int64_t), intent(in) :: nearest(width, n_areas)
      real(c_double), intent(in) :: signs(2)
      real(c_double), intent(inout) :: best(n_areas)
      integer(c_int64_t), intent(inout) :: cylinders(3, n_areas)
      real(c_double) :: total
      integer(c_int64_t) :: centre

      total = sum(cases(n_periods, :))
      do centre = 1, n_areas
         call scan_centre(cases, baseline, total, nearest(:, centre), longest, signs, &
                          best(centre), cylinders(1, centre), cylinders(2, centre), &
                          cylinders(3, centre))
      end do
   end subroutine c_scan_centres

   subroutine c_scan_replicates(n_baselines, n_tables, n_areas, n_periods, cases, baseline, width, &
                                nearest, longest, signs, highest) bind(C, name="scan_replicates")
      integer(c_int64_t), value, intent(in) :: n_baselines, n_tables, n_areas, n_periods
      integer(c_int64_t), value, intent(in) :: width, longest
      real(c_double), intent(in) :: cases(0:n_periods, n_areas, n_tables)
      real(c_double), intent(in) :: baseline(0:n_periods, n_areas, n_baselines), signs(2)
      integer(c_int64_t), intent(in) :: nearest(width, n_areas)
      real(c_double), intent(out) :: highest(n_tables)

      call scan_replicates(cases, baseline, nearest, longest, signs, highest)
   end subroutine c_scan_replicates

end module offtrend_c_interface
